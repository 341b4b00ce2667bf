#include "sparse.h"

#include <optional>

namespace pa {
namespace {

constexpr int64_t kRun = 1 << 14;

// Calls visit(row) for each row, on this thread, and stays interruptible.
template <class Visit>
void each_row(int64_t count, Team& team, Visit visit) {
  for (int64_t first = 0; first < count; first += kRun) {
    if (first) team.checkpoint();
    for (int64_t row = first, stop = std::min(count, first + kRun); row < stop; ++row) visit(row);
  }
}

void semijoin(Prunable& target, const Columns& target_columns, Rows source, const Columns& source_columns, Team& team) {
  Keys keys(source, source_columns, 16);
  std::vector<uint8_t> present(keys.size() + 1, 0);
  each_row(source.count, team, [&](int64_t row) { present[keys.add(row) + 1] = 1; });

  // Each run of rows closes its own gaps, and then the runs are moved together.
  const int width = target.width;
  std::vector<int64_t> kept((target.count + kRun - 1) / kRun);
  team.run_ranges(target.count, kRun, 5, [&](int64_t first, int64_t stop) {
    int64_t* out = target.data + first * width;
    int64_t count = 0;
    for (const int64_t* row = out; row != target.data + stop * width; row += width) {
      const int supported = present[keys.find(row, target_columns) + 1];
      for (int column = 0; column < width; ++column) out[count * width + column] = row[column];
      count += supported;
    }
    kept[first / kRun] = count;
  });
  target.count = 0;
  for (size_t run = 0; run < kept.size(); ++run) {
    const int64_t* start = target.data + static_cast<int64_t>(run) * kRun * width;
    int64_t* out = target.data + target.count * width;
    if (out != start) std::copy(start, start + kept[run] * width, out);
    target.count += kept[run];
  }
}

// The rows of a table, listed key by key.
struct Groups {
  Groups(Rows table, const Columns& columns, Team& team) : keys(table, columns, 2), rows(table.count) {
    std::vector<uint32_t> numbers(table.count);
    starts.assign(keys.size() + 2, 0);
    each_row(table.count, team,
             [&](int64_t row) { ++starts[(numbers[row] = static_cast<uint32_t>(keys.add(row))) + 2]; });
    for (size_t key = 2; key < starts.size(); ++key) starts[key] += starts[key - 1];
    each_row(table.count, team, [&](int64_t row) { rows[starts[numbers[row] + 1]++] = static_cast<uint32_t>(row); });
  }

  Keys keys;
  std::vector<uint32_t> starts, rows;  // key k has rows[starts[k]] up to rows[starts[k + 1]]
};

// A row of b: the number of its kept columns' key, and where it is.
struct Partner {
  uint32_t kept, row;
};

}  // namespace

void prune(std::vector<Prunable>& tables, const std::vector<Support>& supports, int sweeps, Team& team) {
  const auto total = [&] {
    int64_t count = 0;
    for (const Prunable& table : tables) count += table.count;
    return count;
  };
  // Tables only shrink, so a support has nothing to add while its source is the size that it was.
  std::vector<int64_t> source_was(supports.size(), -1);
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    const int64_t before = total();
    for (size_t index = 0; index < supports.size(); ++index) {
      const auto& [target, target_columns, source, source_columns] = supports[index];
      if (source_was[index] == tables[source].count) continue;
      source_was[index] = tables[source].count;
      if (index % 16 == 0) team.checkpoint();
      semijoin(tables[target], target_columns, tables[source].rows(), source_columns, team);
      if (!tables[target].count) return;
    }
    if (total() > before - before / 16 - 1) return;
  }
}

// Gustavson's product: for each kept key of a, walk its partners in b, and stamp b's kept keys to drop repeats.
Table join(Rows a, const Columns& a_kept, const Columns& a_shared, Rows b, const Columns& b_shared,
           const Columns& b_kept, int64_t room, Team& team) {
  std::optional<Groups> a_groups, b_groups;
  std::vector<uint32_t> b_numbers(b.count);
  int64_t b_keys = 0;
  const int size = team.size_for(20 * static_cast<double>(a.count + b.count));
  team.run(3, size, [&](int64_t part, int) {
    if (part == 0) a_groups.emplace(a, a_kept, team);
    if (part == 1) b_groups.emplace(b, b_shared, team);
    if (part != 2) return;
    Keys keys(b, b_kept, 2);
    each_row(b.count, team, [&](int64_t row) { b_numbers[row] = static_cast<uint32_t>(keys.add(row)); });
    b_keys = keys.size();
  });
  std::vector<Partner> partners(b.count);
  each_row(b.count, team, [&](int64_t at) { partners[at] = {b_numbers[b_groups->rows[at]], b_groups->rows[at]}; });

  const int width = static_cast<int>(a_kept.size() + b_kept.size());
  const int64_t groups = a_groups->keys.size(),
                tasks = size == 1 ? 1 : std::min<int64_t>(groups, 16 * size + a.count / kRun);
  std::vector<Pile> piles(tasks);
  std::vector<std::vector<uint32_t>> stamps(size);
  Allowance allowance(room);
  team.run(tasks, size, [&](int64_t task, int worker) {
    stamps[worker].resize(b_keys, 0);
    uint32_t* const stamp = stamps[worker].data();
    Pile pile;
    int64_t work = 0;
    for (int64_t group = groups * task / tasks; group < groups * (task + 1) / tasks; ++group) {
      for (uint32_t at = a_groups->starts[group]; at < a_groups->starts[group + 1]; ++at) {
        const int64_t* row = a[a_groups->rows[at]];
        const int64_t key = b_groups->keys.find(row, a_shared);
        if (key < 0) continue;
        const uint32_t first = b_groups->starts[key], stop = b_groups->starts[key + 1];
        const size_t needed = static_cast<size_t>(pile.count + stop - first) * width;
        if (needed > pile.data.size()) {
          allowance.spend((needed + needed / 2 - pile.data.size()) * sizeof(int64_t));
          pile.data.reserve(needed + needed / 2);
          pile.data.resize(needed + needed / 2);
        }
        for (uint32_t other = first; other < stop; ++other) {
          const Partner partner = partners[other];
          if (stamp[partner.kept] == group + 1) continue;
          stamp[partner.kept] = static_cast<uint32_t>(group + 1);
          int64_t* out = pile.data.data() + pile.count++ * width;
          for (int column : a_kept) *out++ = row[column];
          for (int column : b_kept) *out++ = b[partner.row][column];
        }
        work += 1 + stop - first;
        if (work > 16 * kRun) team.checkpoint(), work = 0;
      }
    }
    pile.data.resize(pile.count * width);
    piles[task] = std::move(pile);
  });
  return gather(piles.data(), piles.data() + tasks, width);
}

}  // namespace pa
