// The Python face of the CPU kernels. Only pa_gpu/_backends/cpu calls it, and shapes are checked there.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "dense.h"
#include "plot.h"
#include "search.h"
#include "sparse.h"
#include "unite.h"

namespace nb = nanobind;
using namespace pa;

namespace {

template <class Scalar, size_t dimensions>
using Array = nb::ndarray<Scalar, nb::ndim<dimensions>, nb::c_contig, nb::device::cpu>;
using Cells = Array<const int64_t, 2>;

template <class A>
int64_t extent(const A& array, size_t axis) {
  return static_cast<int64_t>(array.shape(axis));
}

Rows rows_of(const Cells& cells) { return {cells.data(), extent(cells, 0), static_cast<int>(cells.shape(1))}; }

nb::object to_numpy(Table table) {
  int64_t* data = table.data.get();
  const nb::capsule owner(data, [](void* block) noexcept { delete[] static_cast<int64_t*>(block); });
  table.data.release();
  const size_t count = static_cast<size_t>(table.count), width = static_cast<size_t>(table.width);
  return nb::cast(nb::ndarray<nb::numpy, int64_t>(data, {count, width}, owner));
}

// Runs work(team) without the GIL. `control` gives the number of threads, and its `check` is called now and then,
// which also lets Python's signal handlers run.
template <class Work>
auto released(nb::handle control, Work work) {
  Team team(nb::cast<int>(control.attr("threads")), [control] {
    const nb::gil_scoped_acquire hold;
    if (PyErr_CheckSignals()) throw nb::python_error();
    control.attr("check")();
  });
  const nb::gil_scoped_release release;
  return work(team);
}

using PortFields = std::tuple<double, double, double, double, double, double, int, int64_t, int64_t>;

void make_pack(Pack* pack, const Program& program, Array<const double, 2> constants,
               const std::vector<PortFields>& ports, bool center) {
  new (pack) Pack{&program, {constants.data(), constants.data() + constants.size()}, {}, center};
  for (const auto& [low, step, scale, ratio, count, high, bits, first, stop] : ports) {
    pack->ports.push_back({{low, step, scale, ratio, count, high}, bits, first, stop});
  }
}

void define_plots(nb::module_& m) {
  nb::class_<Program>(m, "Program")
      .def(nb::init<const std::vector<std::pair<std::string, std::vector<int>>>&, const std::vector<int>&, int>());
  nb::class_<Pack>(m, "Pack").def("__init__", make_pack, nb::keep_alive<1, 2>());

  m.def("evaluate", [](const Program& program, Array<const double, 3> constants, Array<const double, 3> boxes,
                       Array<double, 3> results, nb::handle control) {
    const int64_t step = constants.shape(0) > 1 ? 2 * program.constant_count : 0;
    released(control, [&](Team& team) {
      evaluate(program, constants.data(), step, boxes.data(), extent(boxes, 0), results.data(), team);
    });
  });
  m.def("plot",
        [](const Pack& pack, const std::vector<int64_t>& strides, Array<uint64_t, 1> words, nb::handle control) {
          released(control, [&](Team& team) { plot(pack, strides, words.data(), team); });
        });
  m.def("measure", [](const Pack& pack, Array<double, 1> values, nb::handle control) {
    released(control, [&](Team& team) { measure(pack, values.data(), team); });
  });
  m.def("split", [](const std::vector<const Pack*>& packs, const std::vector<Cells>& cells, int level, int64_t room,
                    nb::handle control) {
    std::vector<Rows> parents;
    for (const Cells& table : cells) parents.push_back(rows_of(table));
    nb::list children;
    for (Table& table : released(control, [&](Team& team) { return split(packs, parents, level, room, team); })) {
      children.append(to_numpy(std::move(table)));
    }
    return children;
  });
}

void define_dense(nb::module_& m) {
  m.def("multiply_bits", [](Array<const uint64_t, 4> left, int64_t run, Array<const uint64_t, 3> right,
                            Array<const uint64_t, 1> full, Array<uint64_t, 3> out, nb::handle control) {
    const BitProduct product = {extent(left, 0),  extent(left, 1), extent(left, 2), run,
                                extent(right, 2), left.data(),     right.data(),    full.data()};
    released(control, [&](Team& team) { multiply_bits(product, out.data(), team); });
  });
  m.def("transpose_bits", [](Array<const uint64_t, 4> in, Array<uint64_t, 4> out, nb::handle control) {
    released(control, [&](Team& team) {
      transpose_bits(in.data(), extent(in, 0), extent(in, 1), extent(in, 2), extent(out, 1), out.data(), team);
    });
  });
  m.def("multiply_tropical", [](Array<const double, 3> left, Array<const double, 3> right, bool add,
                                Array<double, 3> out, nb::handle control) {
    released(control, [&](Team& team) {
      multiply_tropical(left.data(), right.data(), extent(left, 0), extent(left, 1), extent(left, 2), extent(right, 2),
                        add, out.data(), team);
    });
  });
}

void define_sparse(nb::module_& m) {
  struct Supports {
    std::vector<Support> list;
  };
  nb::class_<Supports>(m, "Supports").def(nb::init<std::vector<Support>>());

  m.def("prune",
        [](const std::vector<Array<int64_t, 2>>& cells, const Supports& supports, int sweeps, nb::handle control) {
          std::vector<Prunable> tables;
          for (const auto& table : cells)
            tables.push_back({table.data(), extent(table, 0), static_cast<int>(table.shape(1))});
          released(control, [&](Team& team) { prune(tables, supports.list, sweeps, team); });
          std::vector<int64_t> counts;
          for (const Prunable& table : tables) counts.push_back(table.count);
          return counts;
        });
  m.def("join", [](Cells a, const Columns& a_kept, const Columns& a_shared, Cells b, const Columns& b_shared,
                   const Columns& b_kept, int64_t room, nb::handle control) {
    return to_numpy(released(control, [&](Team& team) {
      return join(rows_of(a), a_kept, a_shared, rows_of(b), b_shared, b_kept, room, team);
    }));
  });
}

// One list of all the chunks, as records of `length` intervals.
nb::object records_of(const std::vector<Findings>& found, int list, size_t length) {
  size_t count = 0;
  for (const Findings& one : found) count += one.lists[list].size();
  Interval* const data = new Interval[count + 1];
  const nb::capsule owner(data, [](void* block) noexcept { delete[] static_cast<Interval*>(block); });
  Interval* out = data;
  for (const Findings& one : found) out = std::copy(one.lists[list].begin(), one.lists[list].end(), out);
  return nb::cast(nb::ndarray<nb::numpy, double>(data, {length ? count / length : 0, length, 2}, owner));
}

nb::object pixels_of(std::vector<Findings>& found, Pile Findings::* set, int width) {
  std::vector<Pile> piles;
  for (Findings& one : found) piles.push_back(std::move(one.*set));
  return to_numpy(gather(piles.data(), piles.data() + piles.size(), width));
}

nb::tuple run_task(Searcher& searcher, const std::string& task, const std::vector<double>& settings, bool depth_first,
                   bool in_lanes,
                   nb::ndarray<const double, nb::shape<-1, -1, 2>, nb::c_contig, nb::device::cpu> records,
                   Array<const int64_t, 1> starts, int64_t allowance, Array<const double, 2> axes, Cells settled,
                   std::optional<Cells> wanted, nb::handle control) {
  const int64_t *first = starts.data(), *stop = first + starts.size();
  if (first == stop || *first < 0 || !std::is_sorted(first, stop) || stop[-1] > extent(records, 0)) {
    throw std::invalid_argument("the chunks are not runs of the records");
  }
  if (axes.shape(1) * sizeof(double) != sizeof(Axis)) throw Mismatch("an axis has other parameters");
  const Axis* axis = reinterpret_cast<const Axis*>(axes.data());
  const Call call = {task,
                     settings,
                     depth_first,
                     in_lanes,
                     reinterpret_cast<const Interval*>(records.data()),
                     extent(records, 1),
                     first,
                     stop - first - 1,
                     allowance,
                     {axis, axis + axes.shape(0)},
                     rows_of(settled),
                     wanted ? rows_of(*wanted) : Rows{}};
  std::vector<Findings> found = released(control, [&](Team& team) { return searcher.run(call, team); });
  int64_t work = 0, lanes = 0, full_lanes = 0;
  for (const Findings& one : found) work += one.work, lanes += one.lanes, full_lanes += one.full_lanes;
  const size_t length = records.shape(1);
  return nb::make_tuple(records_of(found, 0, length), records_of(found, 1, length), records_of(found, 2, length),
                        pixels_of(found, &Findings::proven_pixels, call.settled.width),
                        pixels_of(found, &Findings::given_up_pixels, call.settled.width), work, lanes, full_lanes);
}

nb::tuple run_stage(Searcher& searcher, int stage, bool is_single,
                    nb::ndarray<const double, nb::shape<-1, -1, 2>, nb::c_contig, nb::device::cpu> records) {
  const Interval* const first = reinterpret_cast<const Interval*>(records.data());
  const StageResult result = searcher.run_stage(stage, is_single, {first, first + records.size() / 2});
  const double* const bounds = reinterpret_cast<const double*>(result.records.data());
  return nb::make_tuple(std::vector<double>(bounds, bounds + 2 * result.records.size()), result.answers);
}

void define_search(nb::module_& m) {
  nb::exception<Mismatch>(m, "Mismatch");
  m.def("node_kinds", node_kinds);
  m.def("vector_units", vector_units);
  m.def("model_fields", model_fields);
  m.def("unite", [](Cells sorted, Cells more, nb::handle control) {
    return to_numpy(released(control, [&](Team& team) { return unite(rows_of(sorted), rows_of(more), team); }));
  });
  nb::class_<Searcher>(m, "Searcher")
      .def("__init__", [](Searcher* searcher, nb::bytes packed,
                          const std::string& unit) { new (searcher) Searcher(packed.c_str(), packed.size(), unit); })
      .def("has_lanes", &Searcher::has_lanes)
      .def("for_device",
           [](Searcher& searcher, int stage) {
             const DeviceProgram found = searcher.for_device(stage);
             return nb::make_tuple(nb::bytes(found.tables.data(), found.tables.size()), found.kinds, found.bytes,
                                   found.work, found.equations);
           })
      .def("run_stage", run_stage)
      .def("run", run_task, nb::arg("task"), nb::arg("settings"), nb::arg("depth_first"), nb::arg("in_lanes"),
           nb::arg("records"), nb::arg("starts"), nb::arg("allowance"), nb::arg("axes"), nb::arg("settled"),
           nb::arg("wanted").none(), nb::arg("control"));
}

}  // namespace

NB_MODULE(_pa_gpu_cpu, m) {
  nb::set_leak_warnings(false);
  nb::exception<NoRoom>(m, "NoRoom");
  define_plots(m);
  define_dense(m);
  define_sparse(m);
  define_search(m);
}
