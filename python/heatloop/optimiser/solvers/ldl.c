/* Sparse LDL' without pivoting, of the first `pivots` columns. The later ones are left with their Schur complement.
 * This file is compiled twice: REAL is a double, or the same entry of several matrices at once.
 */
static void NAMED(factorise)(const Pattern *p, REAL *restrict values, REAL *restrict work) {
  for (Index j = 0; j < p->size; j++) {
    Index first = p->starts[j], end = p->starts[j + 1];
    for (Index q = first; q < end; q++) work[p->rows[q]] = values[q];
    for (Index r = p->row_starts[j]; r < p->row_starts[j + 1]; r++) {
      Index k = p->row_columns[r], last = p->starts[k + 1];
      REAL factor = values[p->row_places[r]] * values[p->starts[k]];
      for (Index q = p->row_places[r]; q < last; q++) work[p->rows[q]] -= values[q] * factor;
    }
    values[first] = work[j];
    if (j < p->pivots) {
      REAL inverse = 1.0 / work[j];
      for (Index q = first + 1; q < end; q++) values[q] = work[p->rows[q]] * inverse;
    } else {
      for (Index q = first + 1; q < end; q++) values[q] = work[p->rows[q]];
    }
  }
}

static void NAMED(forward)(const Pattern *p, const REAL *restrict values, REAL *restrict x) {
  for (Index k = 0; k < p->pivots; k++) {
    REAL known = x[k];
    for (Index q = p->starts[k] + 1; q < p->starts[k + 1]; q++) x[p->rows[q]] -= values[q] * known;
  }
}

static void NAMED(backward)(const Pattern *p, const REAL *restrict values, REAL *restrict x) {
  for (Index k = p->pivots - 1; k >= 0; k--) {
    REAL sum = x[k] / values[p->starts[k]];
    for (Index q = p->starts[k] + 1; q < p->starts[k + 1]; q++) sum -= values[q] * x[p->rows[q]];
    x[k] = sum;
  }
}
