/* What comes first in the C that Python fills structures for. See structures.py and patterns.py. */
#include <stddef.h>
#include <stdint.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT
#endif

typedef ptrdiff_t Size;
typedef int32_t Index;

/* The lower triangle by columns, each with its diagonal first, and by rows the entries that lie in pivots' columns. */
typedef struct {
  Size size, pivots;
  Index *starts, *rows, *row_starts, *row_columns, *row_places;
} Pattern;
