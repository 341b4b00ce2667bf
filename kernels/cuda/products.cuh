// Batched matrix products. Tensor cores are reached by inline PTX, so NVRTC needs no header and no toolkit.
// Blocks are numbered along x alone, from `base`, since y and z stop at 65,535.
namespace pa {

constexpr int kThreads = 256;
constexpr int kSide = 128;  // a block makes a tile of kSide x kSide
constexpr int kDepth = 64;  // and sums over kDepth bytes at a time
// Words from one row of a shared tile to the next. With 20, the 8 rows x 4 words that a warp reads are in 32 banks.
constexpr int kPitch = kDepth / 4 + 4;

struct alignas(16) Chunk {
  unsigned int word[4];
};

// An operand is int8 [batch][row][depth], with depth a multiple of 16. A tile is 512 chunks, two for each thread.
__device__ __forceinline__ Chunk load_chunk(const signed char* matrix, long long rows, long long depth,
                                            long long row_tile, long long depth_tile, int chunk) {
  const long long row = row_tile * kSide + chunk / 4, at = depth_tile * kDepth + chunk % 4 * 16;
  if (row >= rows || at >= depth) return Chunk{{0, 0, 0, 0}};
  return *reinterpret_cast<const Chunk*>(matrix + row * depth + at);
}

// The two shapes of mma.sync that are used. A host build, which has no PTX, supplies its own.
#if defined(__CUDACC__) || defined(__CUDACC_RTC__)
__device__ __forceinline__ void mma_m8n8k16(int& c0, int& c1, unsigned int a, unsigned int b) {
#if __CUDA_ARCH__ >= 750
  asm volatile("mma.sync.aligned.m8n8k16.row.col.satfinite.s32.s8.s8.s32 {%0, %1}, {%2}, {%3}, {%0, %1};"
               : "+r"(c0), "+r"(c1)
               : "r"(a), "r"(b));
#endif
}

__device__ __forceinline__ void mma_m16n8k32(int (&c)[4], const unsigned int (&a)[4], const unsigned int (&b)[2]) {
#if __CUDA_ARCH__ >= 800
  asm volatile(
      "mma.sync.aligned.m16n8k32.row.col.satfinite.s32.s8.s8.s32 {%0, %1, %2, %3}, {%4, %5, %6, %7}, {%8, %9}, "
      "{%0, %1, %2, %3};"
      : "+r"(c[0]), "+r"(c[1]), "+r"(c[2]), "+r"(c[3])
      : "r"(a[0]), "r"(a[1]), "r"(a[2]), "r"(a[3]), "r"(b[0]), "r"(b[1]));
#endif
}
#endif

// c += a b for 16 x 32 by 32 x 8, across a warp. With g = lane / 4 and t = lane % 4, a lane holds
//   a[0], a[1]: word t of rows g and g + 8;    a[2], a[3]: word t + 4 of the same rows
//   b[0], b[1]: words t and t + 4 of column g
//   c[0], c[1]: columns 2t and 2t + 1 of row g;    c[2], c[3]: the same of row g + 8
// which is also the layout of four products of the smaller shape that sm_75 has.
__device__ __forceinline__ void multiply_add(int (&c)[4], const unsigned int (&a)[4], const unsigned int (&b)[2]) {
#if __CUDA_ARCH__ >= 800
  mma_m16n8k32(c, a, b);
#else
  mma_m8n8k16(c[0], c[1], a[0], b[0]);
  mma_m8n8k16(c[2], c[3], a[1], b[0]);
  mma_m8n8k16(c[0], c[1], a[2], b[1]);
  mma_m8n8k16(c[2], c[3], a[3], b[1]);
#endif
}

}  // namespace pa

// Sets occupied[batch][row tile][depth tile], which starts as zeros, for each tile with a nonzero byte.
extern "C" __global__ void __launch_bounds__(pa::kThreads)
    pa_find_occupied(long long base, const signed char* matrices, long long rows, long long depth,
                     unsigned char* occupied) {
  using namespace pa;
  const long long tile = base + blockIdx.x;
  const long long row_tiles = (rows + kSide - 1) / kSide, depth_tiles = (depth + kDepth - 1) / kDepth;
  const signed char* matrix = matrices + tile / depth_tiles / row_tiles * rows * depth;
  unsigned int any = 0;
  for (int chunk = threadIdx.x; chunk < kSide * 4; chunk += kThreads) {
    const Chunk loaded = load_chunk(matrix, rows, depth, tile / depth_tiles % row_tiles, tile % depth_tiles, chunk);
    any |= loaded.word[0] | loaded.word[1] | loaded.word[2] | loaded.word[3];
  }
  if (any) occupied[tile] = 1;
}

// out[batch][row][column], which starts as false, becomes true where row . column > 0. `right` is stored by columns.
// Each of the 8 warps makes 32 rows x 64 columns of the tile, in int32.
extern "C" __global__ void __launch_bounds__(pa::kThreads, 2)
    pa_multiply_booleans(long long base, const signed char* left, const signed char* right,
                         const unsigned char* left_occupied, const unsigned char* right_occupied, long long rows,
                         long long columns, long long depth, bool* out) {
  using namespace pa;
  __shared__ Chunk left_tile[kSide * kPitch / 4], right_tile[kSide * kPitch / 4];

  const long long row_tiles = (rows + kSide - 1) / kSide, column_tiles = (columns + kSide - 1) / kSide;
  const long long depth_tiles = (depth + kDepth - 1) / kDepth, tile = base + blockIdx.x;
  const long long column_tile = tile % column_tiles, row_tile = tile / column_tiles % row_tiles;
  const long long batch = tile / column_tiles / row_tiles;
  left += batch * rows * depth;
  right += batch * columns * depth;
  left_occupied += (batch * row_tiles + row_tile) * depth_tiles;
  right_occupied += (batch * column_tiles + column_tile) * depth_tiles;

  const int warp = threadIdx.x / 32, group = threadIdx.x % 32 / 4, member = threadIdx.x % 4;
  const int warp_row = warp / 2 * 32, warp_column = warp % 2 * 64;
  const long long first_row = row_tile * kSide + warp_row, first_column = column_tile * kSide + warp_column;
  int sums[2][8][4] = {};

  // Every branch in this loop is the same for the whole block, or for a whole warp if it has no barrier in it.
  for (long long depth_tile = 0; depth_tile < depth_tiles; ++depth_tile) {
    if (!(left_occupied[depth_tile] & right_occupied[depth_tile])) continue;
    for (int chunk = threadIdx.x; chunk < kSide * 4; chunk += kThreads) {
      left_tile[chunk / 4 * (kPitch / 4) + chunk % 4] = load_chunk(left, rows, depth, row_tile, depth_tile, chunk);
      right_tile[chunk / 4 * (kPitch / 4) + chunk % 4] =
          load_chunk(right, columns, depth, column_tile, depth_tile, chunk);
    }
    __syncthreads();  // the tiles are loaded
#pragma unroll
    for (int half = 0; half < 2; ++half) {
      if (first_row >= rows || first_column >= columns) continue;
      const auto word = [&](const Chunk* shared, int row, int quarter) {
        return shared[(row + group) * (kPitch / 4) + 2 * half + quarter].word[member];
      };
      unsigned int a[2][4];
#pragma unroll
      for (int i = 0; i < 2; ++i) {
#pragma unroll
        for (int part = 0; part < 4; ++part) a[i][part] = word(left_tile, warp_row + 16 * i + part % 2 * 8, part / 2);
      }
#pragma unroll
      for (int j = 0; j < 8; ++j) {
        if (first_column + 8 * j >= columns) continue;
        const unsigned int b[2] = {word(right_tile, warp_column + 8 * j, 0), word(right_tile, warp_column + 8 * j, 1)};
        multiply_add(sums[0][j], a[0], b);
        multiply_add(sums[1][j], a[1], b);
      }
    }
    __syncthreads();  // the tiles are used up
  }

  if (first_row >= rows || first_column >= columns) return;
#pragma unroll
  for (int i = 0; i < 2; ++i) {
#pragma unroll
    for (int j = 0; j < 8; ++j) {
#pragma unroll
      for (int part = 0; part < 4; ++part) {
        const long long row = first_row + 16 * i + part / 2 * 8 + group;
        const long long column = first_column + 8 * j + 2 * member + part % 2;
        if (sums[i][j][part] > 0 && row < rows && column < columns) out[(batch * rows + row) * columns + column] = true;
      }
    }
  }
}

// out[b][i][k] is the least over j of left[b][i][j] + right[b][j][k] if `add`, and else of the greater of the two.
// A block makes 16 x 16 of it.
extern "C" __global__ void __launch_bounds__(pa::kThreads)
    pa_multiply_tropical(long long base, const double* left, const double* right, long long rows, long long columns,
                         long long depth, long long add, double* out) {
  __shared__ double left_tile[16][16], right_tile[16][16];
  const double infinity = __longlong_as_double(0x7ff0000000000000LL);
  const long long row_tiles = (rows + 15) / 16, column_tiles = (columns + 15) / 16, tile = base + blockIdx.x;
  const int y = threadIdx.x / 16, x = threadIdx.x % 16;
  const long long batch = tile / column_tiles / row_tiles;
  const long long row = tile / column_tiles % row_tiles * 16 + y, column = tile % column_tiles * 16 + x;

  double best = infinity;
  for (long long start = 0; start < depth; start += 16) {
    left_tile[y][x] = row < rows && start + x < depth ? left[(batch * rows + row) * depth + start + x] : infinity;
    right_tile[y][x] =
        column < columns && start + y < depth ? right[(batch * depth + start + y) * columns + column] : infinity;
    __syncthreads();
    for (int j = 0; j < 16; ++j) {
      const double a = left_tile[y][j], b = right_tile[j][x], term = add ? a + b : a > b ? a : b;
      best = term < best ? term : best;
    }
    __syncthreads();
  }
  if (row < rows && column < columns) out[(batch * rows + row) * columns + column] = best;
}
