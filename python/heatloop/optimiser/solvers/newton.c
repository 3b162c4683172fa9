/* Factorise and solve the Newton system: first all nodes' own unknowns, LANES nodes at a time, and then the links. */

/* Added to the diagonal so that any order of pivots will do. Refinement takes its effect out again. */
static const double REGULARISATION = 1e-8;
enum { MOST_REFINEMENTS = 4 };

static Size blocks(const Newton *n) { return (n->nodes + LANES - 1) / LANES; }
static int lanes_in(const Newton *n, Size block) {
  return n->nodes - block * LANES < LANES ? n->nodes - block * LANES : LANES;
}
static double regularised(const Newton *n, Index unknown) {
  return n->diagonal[unknown] + (unknown < n->count ? REGULARISATION : -REGULARISATION);
}

/* Take over a block's entries from the last evaluation. Spare lanes repeat the last node. */
static const Lanes *assembled(Newton *n, Size block) {
  Lanes *matrix = n->matrices + block * n->entry_count;
  const double *entries[LANES];
  for (int l = 0; l < LANES; l++)
    entries[l] = n->entries + (block * LANES + (l < lanes_in(n, block) ? l : lanes_in(n, block) - 1)) * n->entry_count;
  for (Size e = 0; e < n->entry_count; e++)
    for (int l = 0; l < LANES; l++) matrix[e][l] = entries[l][e];
  return matrix;
}

/* With `diagonal` added. Gives the number of positive pivots, or -1 if one is zero or no number. */
static Size factorise(Newton *n) {
  const Pattern *stage = n->stage, *links = n->links;
  Size stored = stage->starts[stage->size], left = stage->starts[stage->pivots], positive = 0;
  bool is_regular = true;
  memset(n->link_values, 0, (links->starts[links->size] + 1) * sizeof(double));
  for (Size block = 0; block < blocks(n); block++) {
    Lanes *values = n->factors + block * stored;
    const Index *unknowns = n->unknowns + block * stage->size * LANES;
    const Lanes *matrix = assembled(n, block);
    memset(values, 0, stored * sizeof(Lanes));
    for (Size e = 0; e < n->entry_count; e++) values[n->entry_places[e]] = matrix[e];
    for (Size i = 0; i < stage->pivots; i++)
      for (int l = 0; l < LANES; l++) values[stage->starts[i]][l] += regularised(n, unknowns[i * LANES + l]);
    lanes_factorise(stage, values, n->work);
    for (int l = 0; l < lanes_in(n, block); l++) {
      const Index *places = n->link_places + (block * LANES + l) * (stored - left);
      for (Size q = left; q < stored; q++) n->link_values[places[q - left]] += values[q][l];
      for (Size i = 0; i < stage->pivots; i++) {
        double pivot = values[stage->starts[i]][l];
        positive += pivot > 0, is_regular &= isfinite(pivot) && pivot != 0;
      }
    }
  }
  for (Size i = 0; i < links->size; i++) n->link_values[links->starts[i]] += regularised(n, n->link_unknowns[i]);
  single_factorise(links, n->link_values, n->link_work);
  for (Size i = 0; i < links->size; i++) {
    double pivot = n->link_values[links->starts[i]];
    positive += pivot > 0, is_regular &= isfinite(pivot) && pivot != 0;
  }
  return is_regular ? positive : -1;
}

/* Vectors of unknowns have one more place, which is zero and stands for all that is given. */
static void substitute(Newton *n, const double *right, double *solution) {
  const Pattern *stage = n->stage, *links = n->links;
  Size stored = stage->starts[stage->size], own = stage->pivots, shared = stage->size - own;
  double *linked = n->link_work;
  for (Size i = 0; i < links->size; i++) linked[i] = right[n->link_unknowns[i]];
  for (Size block = 0; block < blocks(n); block++) {
    Lanes *x = n->halfway + block * stage->size;
    const Index *unknowns = n->unknowns + block * stage->size * LANES;
    for (Size i = 0; i < own * LANES; i++) ((double *)x)[i] = right[unknowns[i]];
    memset(x + own, 0, shared * sizeof(Lanes));
    lanes_forward(stage, n->factors + block * stored, x);
    for (Size i = 0; i < shared; i++)
      for (int l = 0; l < lanes_in(n, block); l++) linked[n->linked[(block * shared + i) * LANES + l]] += x[own + i][l];
  }
  single_forward(links, n->link_values, linked);
  single_backward(links, n->link_values, linked);
  linked[links->size] = 0;
  for (Size i = 0; i < links->size; i++) solution[n->link_unknowns[i]] = linked[i];
  for (Size block = blocks(n) - 1; block >= 0; block--) {
    Lanes *x = n->halfway + block * stage->size;
    const Index *unknowns = n->unknowns + block * stage->size * LANES;
    for (Size i = 0; i < shared * LANES; i++) ((double *)(x + own))[i] = linked[n->linked[block * shared * LANES + i]];
    lanes_backward(stage, n->factors + block * stored, x);
    for (Size i = 0; i < own * LANES; i++) solution[unknowns[i]] = ((double *)x)[i];
  }
  solution[n->size] = 0;
}

/* Fills `residual`, and gives its largest entry. */
static double left_over(Newton *n, const double *right, const double *solution) {
  Size size = n->stage->size;
  Lanes *x = n->halfway, *product = n->work;
  double largest = 0;
  for (Size i = 0; i < n->size; i++) n->residual[i] = right[i] - n->diagonal[i] * solution[i];
  for (Size block = 0; block < blocks(n); block++) {
    const Index *unknowns = n->unknowns + block * size * LANES;
    const Lanes *matrix = n->matrices + block * n->entry_count;
    for (Size i = 0; i < size * LANES; i++) ((double *)x)[i] = solution[unknowns[i]];
    memset(product, 0, size * sizeof(Lanes));
    for (Size e = 0; e < n->entry_count; e++) {
      Index row = n->entry_rows[e], column = n->entry_columns[e];
      product[row] += matrix[e] * x[column];
      if (row != column) product[column] += matrix[e] * x[row];
    }
    for (Size i = 0; i < size; i++)
      for (int l = 0; l < lanes_in(n, block); l++) n->residual[unknowns[i * LANES + l]] -= product[i][l];
  }
  for (Size i = 0; i < n->size; i++) largest = fabs(n->residual[i]) > largest ? fabs(n->residual[i]) : largest;
  return largest;
}

/* Refined until the residual is below `accuracy`. */
static void solve_system(Newton *n, const double *right, double *solution, double accuracy) {
  substitute(n, right, solution);
  for (int round = 0; round < MOST_REFINEMENTS && accuracy < INFINITY; round++) {
    if (!(left_over(n, right, solution) > accuracy)) return;
    substitute(n, n->residual, n->correction);
    for (Size i = 0; i < n->size; i++) solution[i] += n->correction[i];
  }
}
