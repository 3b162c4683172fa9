/* Factorise and solve the Newton system: first all nodes' own unknowns, LANES nodes at a time, and then the links. */

enum { MOST_REFINEMENTS = 4 };

typedef int64_t Mask __attribute__((vector_size(8 * LANES), aligned(8)));

static Lanes magnitudes(Lanes x) { return (Lanes)((Mask)x & INT64_MAX); }
static Lanes where(Mask mask, Lanes x) { return (Lanes)(mask & (Mask)x); }
static Lanes greater(Lanes a, Lanes b) {
  Mask is_a = (Mask)(a > b);
  return (Lanes)((is_a & (Mask)a) | (~is_a & (Mask)b));
}
static double sum_of(Lanes x) {
  double sum = 0;
  for (int l = 0; l < LANES; l++) sum += x[l];
  return sum;
}
static double greatest_of(Lanes x) {
  double greatest = x[0];
  for (int l = 1; l < LANES; l++) greatest = x[l] > greatest ? x[l] : greatest;
  return greatest;
}

static Lanes *block_in(const Newton *n, const double *vector, Size block) { return (Lanes *)vector + block * n->stage->size; }
static double *links_in(const Newton *n, const double *vector) { return (double *)block_in(n, vector, n->blocks); }

/* Move what a block's nodes have for their links to those links' own slots. */
static void collect(const Newton *n, double *vector, Size block) {
  Size count = (n->stage->size - n->stage->pivots) * LANES;
  double *copies = (double *)(block_in(n, vector, block) + n->stage->pivots), *links = links_in(n, vector);
  const Index *linked = n->linked + block * count;
  for (Size i = 0; i < count; i++) links[linked[i]] += copies[i], copies[i] = 0;
  links[n->links->size] = 0;
}

/* Give a block's nodes copies of their links. */
static void spread(const Newton *n, double *vector, Size block) {
  Size count = (n->stage->size - n->stage->pivots) * LANES;
  double *copies = (double *)(block_in(n, vector, block) + n->stage->pivots), *links = links_in(n, vector);
  const Index *linked = n->linked + block * count;
  for (Size i = 0; i < count; i++) copies[i] = links[linked[i]];
}

/* With `diagonal` added. So that any order of pivots will do, the variables get `primal` more and the multipliers `dual`
 * less, and refinement takes that out again. Gives the number of positive pivots, or -1 if one is zero or no number. */
static Size factorise(Newton *n, const Lanes *matrices, double primal, double dual) {
  const Pattern *stage = n->stage, *links = n->links;
  Size stored = stage->starts[stage->size], left = stage->starts[stage->pivots], positive = 0, regular = 0;
  Mask are_positive = {0}, are_regular = {0};
  memset(n->link_values, 0, (links->starts[links->size] + 1) * sizeof(double));
  for (Size block = 0; block < n->blocks; block++) {
    Lanes *values = n->factors + block * stored;
    const Lanes *matrix = matrices + block * n->entry_count;
    const Lanes *diagonal = block_in(n, n->diagonal, block), *signs = block_in(n, n->signs, block);
    const Index *places = n->link_places + block * (stored - left) * LANES;
    memset(values, 0, stored * sizeof(Lanes));
    for (Size e = 0; e < n->entry_count; e++) values[n->entry_places[e]] = matrix[e];
    for (Size i = 0; i < stage->pivots; i++) values[stage->starts[i]] += diagonal[i] + greater(primal * signs[i], dual * signs[i]);
    lanes_factorise(stage, values, n->work);
    for (Size i = 0; i < (stored - left) * LANES; i++) n->link_values[places[i]] += ((double *)(values + left))[i];
    for (Size i = 0; i < stage->pivots; i++) {
      Lanes pivot = values[stage->starts[i]];
      are_positive -= (Mask)(pivot > 0), are_regular -= (Mask)(pivot - pivot == 0) & (Mask)(pivot != 0);
    }
  }
  for (int l = 0; l < LANES; l++) positive += are_positive[l], regular += are_regular[l];
  const double *diagonal = links_in(n, n->diagonal), *signs = links_in(n, n->signs);
  for (Size i = 0; i < links->size; i++) n->link_values[links->starts[i]] += diagonal[i] + (signs[i] > 0 ? primal : -dual);
  single_factorise(links, n->link_values, n->link_work);
  for (Size i = 0; i < links->size; i++) {
    double pivot = n->link_values[links->starts[i]];
    positive += pivot > 0, regular += isfinite(pivot) && pivot != 0;
  }
  return regular == n->blocks * stage->pivots * LANES + links->size ? positive : -1;
}

/* A right side, with zeros for the nodes' copies, is replaced by the solution. */
static void substitute(Newton *n, double *vector) {
  const Pattern *stage = n->stage;
  Size stored = stage->starts[stage->size];
  for (Size block = 0; block < n->blocks; block++) {
    lanes_forward(stage, n->factors + block * stored, block_in(n, vector, block));
    collect(n, vector, block);
  }
  single_forward(n->links, n->link_values, links_in(n, vector));
  single_backward(n->links, n->link_values, links_in(n, vector));
  for (Size block = n->blocks - 1; block >= 0; block--) {
    spread(n, vector, block);
    lanes_backward(stage, n->factors + block * stored, block_in(n, vector, block));
  }
}

/* Fills `residual`, and gives its largest entry. */
static double left_over(Newton *n, const Lanes *matrices, const double *right, const double *solution) {
  const Index *rows = n->entry_rows, *columns = n->entry_columns;
  Size entry_count = n->entry_count;
  for (Size i = 0; i < n->size; i++) n->residual[i] = right[i] - n->diagonal[i] * solution[i];
  for (Size block = 0; block < n->blocks; block++) {
    const Lanes *matrix = matrices + block * entry_count, *x = block_in(n, solution, block);
    Lanes *residual = block_in(n, n->residual, block);
    for (Size e = 0; e < entry_count; e++) {
      Index row = rows[e], column = columns[e];
      residual[row] -= matrix[e] * x[column];
      if (row != column) residual[column] -= matrix[e] * x[row];
    }
    collect(n, n->residual, block);
  }
  Lanes largest = {0};
  for (Size i = 0; i < n->size / LANES; i++) largest = greater(magnitudes(((Lanes *)n->residual)[i]), largest);
  return greatest_of(largest);
}

/* Refined until the residual is below `accuracy`. Where it stays above, gives the multipliers' largest last correction. */
static double solve_system(Newton *n, const Lanes *matrices, const double *right, double *solution, double accuracy) {
  substitute(n, memcpy(solution, right, n->size * sizeof(double)));
  if (accuracy == INFINITY) return 0;
  for (int round = 0; round < MOST_REFINEMENTS; round++) {
    if (!(left_over(n, matrices, right, solution) > accuracy)) return 0;
    substitute(n, n->residual);
    for (Size i = 0; i < n->size; i++) solution[i] += n->residual[i];
  }
  double largest = 0;
  for (Size i = 0; i < n->size; i++)
    if (n->signs[i] < 0) largest = fmax(largest, fabs(n->residual[i]));
  return largest;
}
