// Reads an array of a byte a pixel, in C order, into tiles. Any byte but 0 is on. It follows tiles.cuh.
namespace pa {

struct Extent {
  long long length;
  Term term;
};

}  // namespace pa

// An item is 2^run pixels along the last axis, which is at offset 0. There is at least one axis.
extern "C" __global__ void __launch_bounds__(pa::kThreads)
    pa_gather(long long base, long long stop, const unsigned char* pixels, long long run, long long axes,
              const long long* extent_fields, long long action, int* directory, unsigned long long* words,
              unsigned long long* counter) {
  using namespace pa;
  const long long item = item_from(base);
  if (item >= stop) return;
  const Extent* extents = reinterpret_cast<const Extent*>(extent_fields);
  const long long length = extents[axes - 1].length, runs = ((length - 1) >> run) + 1, first = item % runs << run;
  long long row = item / runs;
  Word bits = 0;
  for (long long at = 0; at < 1LL << run && first + at < length; ++at) {
    bits |= static_cast<Word>(pixels[row * length + first + at] != 0) << at;
  }
  if (!bits) return;
  long long address = address_of(extents[axes - 1].term, first);
#pragma unroll 1
  for (long long axis = axes - 2; axis >= 0; --axis) {
    address += address_of(extents[axis].term, row % extents[axis].length);
    row /= extents[axis].length;
  }
  put({action, directory, words, counter}, address, bits);
}
