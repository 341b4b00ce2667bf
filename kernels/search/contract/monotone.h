// Settles a box of any width on which each equation of a sparse system is dominated by its own variable.
//
// Take the least size of each slope on the diagonal, and minus the greatest size of each other slope. If that matrix
// takes some positive vector to a positive one, every matrix of slopes on the box is regular, so the box has at most
// one solution. Diffusion with a monotone reaction is like that, however far the box is from the solution.
#ifndef PA_SEARCH_MONOTONE_H
#define PA_SEARCH_MONOTONE_H

#ifndef PA_SEARCH_PROVE_H
#include "../prove/existence.h"
#endif

namespace pa {
namespace search {

// Encloses the node's slope along one edge.
PA_FUNCTION Value edge_slopes(Work& w, int k, int which) {
  const Node& node = w.m.node[k];
  if (node.op == code_sum) return whole(loosened(w.m.coefficient[node.first + which], node.slack));
  if (const int passed = passed_on(w, node); passed >= 0) return whole(point(which == passed));
  if ((node.op == code_cubic && which) || is_fixed(w, child(w, node, which))) return span(0, 0);
  return slopes_on(w, node, which, w.range[child(w, node, 0)], w.range[child(w, node, 1)], w.range[k]);
}

// Sets the entries of the equation at a place of the band to those of the matrix above.
PA_FUNCTION bool compare_slopes(Work& w, int place) {
  const int i = w.m.band_row[place];
  const Row& row = w.m.row[i];
  const int* cone = w.m.cone + row.first_cone;
  if (!is_defined(w, row.node)) return false;
  for (int at = 0; at < row.cone_count; ++at) w.rest[cone[at]] = point(cone[at] == row.node);
  double* entry = w.entry + row.first_entry;
  w.linear[i].value = w.linear[i].slack = 0, w.linear[i].usable = true;
  for (int at = 0; at < row.cone_count; ++at) {
    const int k = cone[at];
    const Node& node = w.m.node[k];
    const Interval weight = w.rest[k];
    if (k < w.m.variables && w.m.band_place[k] == place) {
      *entry++ = w.linear[i].value = least(rule::magnitude(weight).lo, 1e100);
    } else if (node.column >= 0) {
      *entry++ = k < w.m.variables ? -size(weight) : 0;
    }
    for (int which = 0; which < node.count && size(weight) > 0; ++which) {
      const Value slopes = edge_slopes(w, k, which);
      if (slopes.flags & kUndefined) return false;
      if (size(hull(slopes)) > 0) w.rest[child(w, node, which)] = w.rest[child(w, node, which)] + weight * hull(slopes);
    }
    w.spent += 20 + 2 * cost(node);
  }
  return w.linear[i].value > 0;
}

PA_STAGE bool is_regular(Work& w) {
  const int n = w.m.variables;
  evaluate(w, w.m.own_nodes);
  for (int place = 0; place < n; ++place) {
    if (!compare_slopes(w, place)) return false;
  }
  if (!factor_band(w) || !solve_band(w, false)) return false;
  for (int i = 0; i < n; ++i) {
    const Row& row = w.m.row[i];
    Interval total = {0, 0};
    for (int e = row.first_entry; e < row.first_entry + row.entry_count; ++e) {
      if (w.m.entry_column[e] < n) total = total + point(w.entry[e]) * point(center(w.bound[w.m.entry_column[e]]));
    }
    if (!(total.lo > 0 && center(w.bound[i]) > 0)) return false;
  }
  return true;
}

// If the equations are regular on the box, Newton's method finds their one solution, and the box shrinks to that.
// The nodes must be evaluated again afterwards. Returns false if the box has no solution.
PA_STAGE bool collapse_if_regular(Work& w) {
  Interval* const box = w.before;
  copy(w, w.range, box);
  bool found = is_regular(w);
  if (found) {
    for (int v = 0; v < w.m.variables; ++v) {
      w.limits[v] = everything(), w.at[v] = clamped(0, box[v]), w.scale[v] = 1, w.pinned[v] = false;
    }
    settle(w, 1e-13, 3);
    for (int v = 0; v < w.m.variables; ++v) w.range[v] = inflated(w.kept[v] = point(w.at[v]), 0);
    found = find_invariant(w, 6);
  }
  if (found) {
    copy(w, w.image, w.kept);
    for (int v = 0; v < w.m.variables; ++v) w.range[v] = joined(box[v], w.kept[v]);
    found = is_regular(w);
  }
  for (int v = 0; v < w.m.variables; ++v) {
    if (is_empty(w.range[v] = found ? common(box[v], w.kept[v]) : box[v])) return false;
  }
  return true;
}

// The first thing that is done to a box.
PA_STAGE bool begin_narrowing(Work& w) {
  return contract(w) && (!w.m.band_entries || (collapse_if_regular(w) && contract(w)));
}

}  // namespace search
}  // namespace pa

#endif
