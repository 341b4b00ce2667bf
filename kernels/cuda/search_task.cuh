// The two kernels of one task. _backends/cuda/search_source.py puts its name and its class in place of NAME and TASK.
extern "C" __global__ void __launch_bounds__(1)
    pa_search_measure_NAME(const long long* model, long long model_bytes, const double* settings,
                           long long setting_count, long long axis_count, long long record_length, long long* bytes) {
  *bytes = pa::search::measure<pa::search::TASK>(model, model_bytes, settings, setting_count,
                                                 static_cast<int>(axis_count), record_length);
}

// The arguments from `axes` on are null or 0 for a task that has no pixels.
extern "C" __global__ void __launch_bounds__(64, 1)
    pa_search_NAME(long long base, long long stop, const long long* model, long long model_bytes, unsigned char* memory,
                   long long bytes_each, const double* settings, const double* records, long long length,
                   double* staged, long long* tags, long long room, int* counts, unsigned long long* tallies,
                   const double* axes, long long axis_count, const long long* settled, long long settled_count,
                   const long long* wanted, long long wanted_count, long long* log, long long log_used,
                   long long log_room, unsigned long long* table, long long slots) {
  using namespace pa;
  using namespace pa::search;
  const long long item = base + thread_index();
  if (item >= stop) return;
  run_step<TASK>(model, model_bytes, reinterpret_cast<char*>(memory) + thread_index() * bytes_each, settings,
                 {reinterpret_cast<const Axis*>(axes), static_cast<int>(axis_count)},
                 {{settled, settled_count}, {wanted, wanted_count}, {log, log_used, log_room, table, slots}},
                 reinterpret_cast<const Interval*>(records), item,
                 {reinterpret_cast<Interval*>(staged), tags, room, length, counts, tallies});
}
