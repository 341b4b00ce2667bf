// The lists that a task adds records to.
#ifndef PA_SEARCH_LISTS_H
#define PA_SEARCH_LISTS_H

namespace pa {
namespace search {

enum List {
  kOpenList,     // records for later steps
  kFoundList,    // the task's answers
  kGivenUpList,  // records that no further step would settle
  kLists,
};

}  // namespace search
}  // namespace pa

#endif
