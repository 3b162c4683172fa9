/* A primal-dual interior-point method that starts warm: Mehrotra's corrector, with a filter on the steps.
 * Inequalities and bounds are one list of pairs, `residual + gap = 0`, with `gap > 0` and multipliers `z > 0`.
 */

/* The complementarity to start from. A shifted tree is further from its optimum than a shifted path. */
static const double WARM_MU = 1e-5, WARM_MU_IN_A_TREE = 1e-3, COLD_MU = 1.0;
static const double LAST_MU = TOLERANCE / 5;
/* On the scaled constraints, and on the gradient of the Lagrangian relative to the mean multiplier. */
static const double PRIMAL_TOLERANCE = 1e-5, DUAL_TOLERANCE = 1e-3;
/* Bounds that meet are parted by this, to leave an interior. */
static const double LEAST_RANGE = 1e-6;
/* Of the Newton matrix. A multiplier moves by at most its constraint's residual over the multipliers' regularisation,
 * so where that is too little, theirs shrinks, as far as steep costs have made them large. */
static const double REGULARISATION = 1e-8, LEAST_REGULARISATION = 1e-16, REGULARISATION_SHRINKING = 1e-2;
/* For so many steps from the last minimum, the problem is taken to be convex. */
enum { STEPS_ASSUMED_CONVEX = 4, MOST_HALVINGS = 12, FILTER_LENGTH = 5 };

typedef struct {
  double infeasibility, cost, logs;
} Merit;

/* `residual` has the gradient of the Lagrangian in the variables' slots, and the constraints in the multipliers'. */
typedef struct {
  double *unknowns, *residual, *gap, *z;
  Lanes *matrices;
  Merit merit;
  double largest_primal, largest_dual, mean_dual, mean_multiplier;
} Point;

typedef struct {
  Solver *solver;
  Size size, inner, pairs, below, filtered; /* the pairs: `inner` inequalities, lower bounds, upper ones */
  Index *slots;                             /* by pair: of the inequality's multiplier, or of the bounded variable */
  Point here, trial;
  double *right, *move, *gap_move, *z_move, *products;
  double mu, hessian_shift, dual_regularisation, greatest_infeasibility;
  int steps_assumed_convex;
  bool must_stop;
  Merit filter[FILTER_LENGTH];
} Solve;

static double larger(double a, double b) { return a > b || a != a ? a : b; }
static double smaller(double a, double b) { return a < b ? a : b; }
static double sign_of(const Solve *s, Size pair) { return pair - s->inner < s->below ? -1.0 : 1.0; }
static Index variable_of(const Solve *s, Size pair) { return s->solver->bounded[pair - s->inner]; }

/* The lanes of the last block that have no node must add nothing. */
static void clear_spare_lanes(const Newton *n, Lanes *values, Size count) {
  for (int l = n->nodes - (n->blocks - 1) * LANES; l < LANES; l++)
    for (Size i = (n->blocks - 1) * count; i < n->blocks * count; i++) values[i][l] = 0;
}

static void call_stages(Solve *s, Point *p) {
  Solver *v = s->solver;
  Newton *n = v->newton;
  const Lanes *arguments[] = {(Lanes *)p->unknowns, v->parameter_lanes};
  Lanes *results[] = {v->costs, (Lanes *)p->residual, p->matrices};
  s->must_stop |= v->stages(n->blocks, arguments, results) != 1 || v->may_go_on() != 1;
  clear_spare_lanes(n, v->costs, 1);
  clear_spare_lanes(n, (Lanes *)p->residual, n->stage->size);
  clear_spare_lanes(n, p->matrices, n->entry_count);
  memset(links_in(n, p->residual), 0, n->links->size * sizeof(double));
  for (Size block = 0; block < n->blocks; block++) collect(n, p->residual, block);
}

/* A logarithm is slow, so one serves several factors. */
static double sum_of_logs(const double *values, Size count) {
  double sum = 0;
  Size i = 0;
  for (; i + 4 <= count; i += 4) sum += log(values[i] * values[i + 1] * (values[i + 2] * values[i + 3]));
  for (; i < count; i++) sum += log(values[i]);
  return sum;
}

static void evaluate(Solve *s, Point *p) {
  Solver *v = s->solver;
  call_stages(s, p);
  for (Size i = 0; i < s->inner; i++) p->residual[s->slots[i]] += p->gap[i];
  for (Size i = s->inner; i < s->pairs; i++) {
    double *residual = p->residual + s->slots[i];
    *residual += sign_of(s, i) * p->z[i];
    /* A very large penalty less its multiplier leaves a rounding error above the tolerance, which no step can remove. */
    double rounding = 2 * DBL_EPSILON * p->z[i];
    if (rounding > TOLERANCE && fabs(*residual) < rounding) *residual = 0;
  }
  Lanes cost = {0}, primals = {0}, duals = {0}, multipliers = {0}, largest_primal = {0}, largest_dual = {0};
  for (Size block = 0; block < v->newton->blocks; block++) cost += v->costs[block];
  for (Size i = 0; i < s->size / LANES; i++) {
    Mask is_multiplier = (Mask)(((Lanes *)v->newton->signs)[i] < 0);
    Lanes residual = magnitudes(((Lanes *)p->residual)[i]);
    Lanes primal = where(is_multiplier, residual), dual = where(~is_multiplier, residual);
    primals += primal, largest_primal = greater(primal, largest_primal);
    duals += dual, largest_dual = greater(dual, largest_dual);
    multipliers += where(is_multiplier, magnitudes(((Lanes *)p->unknowns)[i]));
  }
  p->merit = (Merit){sum_of(primals), sum_of(cost), sum_of_logs(p->gap, s->pairs)};
  p->largest_primal = greatest_of(largest_primal), p->largest_dual = greatest_of(largest_dual);
  p->mean_dual = sum_of(duals) / v->count, p->mean_multiplier = sum_of(multipliers) / larger(v->constraints, 1);
}

static double *taken(double **work, Size count) { return (*work += count) - count; }

/* `work` has room for 6 vectors of unknowns and 7 of pairs. */
static void lay_out(Solve *s, Solver *v) {
  Newton *n = v->newton;
  *s = (Solve){.solver = v, .size = n->size, .inner = v->inequalities, .slots = v->pair_slots};
  for (Size i = 0; i < v->count; i++)
    if (isfinite(v->lower[i])) v->bounded[s->below++] = i;
  s->pairs = s->inner + s->below;
  for (Size i = 0; i < v->count; i++)
    if (isfinite(v->upper[i])) v->bounded[s->pairs++ - s->inner] = i;
  for (Size i = 0; i < s->pairs; i++) s->slots[i] = v->slots[i < s->inner ? v->count + v->rows[i] : variable_of(s, i)];
  double *work = v->work;
  s->right = taken(&work, s->size), s->move = taken(&work, s->size);
  s->here.unknowns = taken(&work, s->size), s->here.residual = taken(&work, s->size);
  s->trial.unknowns = taken(&work, s->size), s->trial.residual = taken(&work, s->size);
  s->here.gap = taken(&work, s->pairs), s->here.z = taken(&work, s->pairs);
  s->trial.gap = taken(&work, s->pairs), s->trial.z = taken(&work, s->pairs);
  s->gap_move = taken(&work, s->pairs), s->z_move = taken(&work, s->pairs), s->products = taken(&work, s->pairs);
  s->here.matrices = v->matrices, s->trial.matrices = v->matrices + n->blocks * n->entry_count;
  for (Size node = 0; node < n->nodes; node++)
    for (Size i = 0; i < v->parameter_count; i++)
      v->parameter_lanes[node / LANES * v->parameter_count + i][node % LANES] = v->parameters[node * v->parameter_count + i];
}

static void fill_copies(const Solver *v, double *unknowns) {
  for (Size block = 0; block < v->newton->blocks; block++) spread(v->newton, unknowns, block);
  for (Size i = 0; i < v->given_count; i++) unknowns[v->given_slots[i]] = v->given[v->given_sources[i]];
}

/* From the guess, pushed just far enough inside its bounds. */
static void start(Solve *s, bool is_warm) {
  Solver *v = s->solver;
  Point *p = &s->here;
  double mu = !is_warm ? COLD_MU : v->branches ? WARM_MU_IN_A_TREE : WARM_MU;
  memset(p->unknowns, 0, s->size * sizeof(double));
  for (Size i = 0; i < v->count; i++) p->unknowns[v->slots[i]] = v->variables[i];
  for (Size i = 0; i < v->constraints; i++) p->unknowns[v->slots[v->count + i]] = v->on_constraints[i];
  for (Size i = 0; i < s->pairs; i++) {
    p->z[i] = larger(i < s->inner ? p->unknowns[s->slots[i]] : sign_of(s, i) * v->on_bounds[variable_of(s, i)], 0);
    p->gap[i] = mu / larger(p->z[i], sqrt(mu));
  }
  for (Size i = s->inner; i < s->pairs; i++) {
    Index k = variable_of(s, i);
    v->upper[k] = larger(v->upper[k], v->lower[k] + LEAST_RANGE);
    double push = smaller(p->gap[i], 0.1 * (v->upper[k] - v->lower[k])), *x = p->unknowns + s->slots[i];
    *x = sign_of(s, i) < 0 ? larger(*x, v->lower[k] + push) : smaller(*x, v->upper[k] - push);
  }
  fill_copies(v, p->unknowns);
  call_stages(s, p);
  for (Size i = 0; i < s->pairs; i++) {
    double *unknown = p->unknowns + s->slots[i];
    if (i < s->inner) p->gap[i] = larger(-p->residual[s->slots[i]], p->gap[i]);
    else p->gap[i] = sign_of(s, i) < 0 ? *unknown - v->lower[variable_of(s, i)] : v->upper[variable_of(s, i)] - *unknown;
    p->z[i] = larger(p->z[i], mu / p->gap[i]);
    if (i < s->inner) *unknown = p->z[i];
  }
  fill_copies(v, p->unknowns);
  evaluate(s, p);
  s->dual_regularisation = REGULARISATION;
  s->steps_assumed_convex = STEPS_ASSUMED_CONVEX * is_warm;
  s->greatest_infeasibility = 1e3 * larger(1, p->merit.infeasibility);
}

static bool has_converged(Solve *s) {
  Point *p = &s->here;
  double products = 0, largest_product = 0;
  for (Size i = 0; i < s->pairs; i++)
    products += p->gap[i] * p->z[i], largest_product = larger(largest_product, p->gap[i] * p->z[i]);
  s->mu = products / larger(s->pairs, 1);
  bool is_finite = isfinite(p->merit.infeasibility + p->mean_dual);
  bool is_centred = largest_product < 1.5 * LAST_MU && p->largest_dual < PRIMAL_TOLERANCE;
  return is_finite && s->mu < TOLERANCE && p->largest_primal < PRIMAL_TOLERANCE &&
         (is_centred || !s->solver->is_centred) && p->largest_dual < DUAL_TOLERANCE * larger(1, p->mean_multiplier);
}

/* The Hessian is shifted until it is positive definite on the constraints' null space, as a minimum needs. */
static bool factorise_convex(Solve *s) {
  Newton *n = s->solver->newton;
  Point *p = &s->here;
  s->hessian_shift = s->hessian_shift > 1e-6 ? s->hessian_shift / 5 : 0;
  for (; s->hessian_shift < 1e8; s->hessian_shift = larger(8 * s->hessian_shift, 1e-4)) {
    for (Size i = 0; i < s->size / LANES; i++)
      ((Lanes *)n->diagonal)[i] = s->hessian_shift * greater(((Lanes *)n->signs)[i], (Lanes){0});
    for (Size i = 0; i < s->inner; i++) n->diagonal[s->slots[i]] = -p->gap[i] / p->z[i];
    for (Size i = s->inner; i < s->pairs; i++) n->diagonal[s->slots[i]] += p->z[i] / p->gap[i];
    Size positive = factorise(n, p->matrices, REGULARISATION, s->dual_regularisation);
    if (positive == n->positive_signs || (positive >= 0 && s->steps_assumed_convex > 0)) return true;
    /* With too little regularisation, rounding can give a pivot the wrong sign. */
    s->dual_regularisation = smaller(s->dual_regularisation / REGULARISATION_SHRINKING, REGULARISATION);
  }
  return false;
}

/* Newton's step towards `gap * z = products`. */
static void find_direction(Solve *s, double accuracy) {
  Point *p = &s->here;
  for (Size i = 0; i < s->size; i++) s->right[i] = -p->residual[i];
  for (Size i = 0; i < s->inner; i++) s->right[s->slots[i]] += p->gap[i] - s->products[i] / p->z[i];
  for (Size i = s->inner; i < s->pairs; i++) s->right[s->slots[i]] += sign_of(s, i) * (p->z[i] - s->products[i] / p->gap[i]);
  double least = larger(REGULARISATION / larger(p->mean_multiplier, 1), LEAST_REGULARISATION);
  if (solve_system(s->solver->newton, p->matrices, s->right, s->move, accuracy) * s->dual_regularisation > accuracy)
    s->dual_regularisation = larger(REGULARISATION_SHRINKING * s->dual_regularisation, least);
  for (Size i = 0; i < s->inner; i++) {
    s->z_move[i] = s->move[s->slots[i]];
    s->gap_move[i] = (s->products[i] - p->gap[i] * p->z[i] - p->gap[i] * s->z_move[i]) / p->z[i];
  }
  for (Size i = s->inner; i < s->pairs; i++) {
    s->gap_move[i] = -sign_of(s, i) * s->move[s->slots[i]];
    s->z_move[i] = (s->products[i] - p->gap[i] * p->z[i] - p->z[i] * s->gap_move[i]) / p->gap[i];
  }
}

/* The longest step, up to a whole one, that uses no more than the share `keep` of the way to zero. */
static double fraction_to_boundary(const Solve *s, const double *values, const double *moves, double keep) {
  double steepest = keep;
  for (Size i = 0; i < s->pairs; i++)
    if (-moves[i] > steepest * values[i]) steepest = -moves[i] / values[i];
  return keep / steepest;
}

static bool beats(Merit one, Merit trial, double target, double length) {
  return trial.infeasibility > larger((1 - length / 100) * one.infeasibility, TOLERANCE) &&
         trial.cost - target * trial.logs > one.cost - target * one.logs;
}

/* Take a step that no earlier point beats in both infeasibility and barrier cost. */
static bool line_search(Solve *s, double target, int tries) {
  Point *p = &s->here, *t = &s->trial;
  double keep = larger(0.99, 1 - target);
  double primal = fraction_to_boundary(s, p->gap, s->gap_move, keep), dual = fraction_to_boundary(s, p->z, s->z_move, keep);
  for (Size i = 0; i < s->pairs; i++) t->z[i] = p->z[i] + dual * s->z_move[i];
  for (; tries > 0 && !s->must_stop; tries--, primal /= 2) {
    for (Size i = 0; i < s->size; i++) t->unknowns[i] = p->unknowns[i] + primal * s->move[i];
    for (Size i = 0; i < s->pairs; i++) t->gap[i] = p->gap[i] + primal * s->gap_move[i];
    for (Size i = 0; i < s->inner; i++) t->unknowns[s->slots[i]] = t->z[i];
    fill_copies(s->solver, t->unknowns);
    evaluate(s, t);
    bool is_beaten = beats(p->merit, t->merit, target, primal);
    for (Size i = 0; i < s->filtered && i < FILTER_LENGTH; i++) is_beaten |= beats(s->filter[i], t->merit, target, primal);
    if (!is_beaten && isfinite(t->merit.cost + t->merit.logs) && t->merit.infeasibility < s->greatest_infeasibility) {
      s->filter[s->filtered++ % FILTER_LENGTH] = p->merit;
      Point left = *p;
      *p = *t, *t = left;
      return true;
    }
  }
  return false;
}

static bool step(Solve *s) {
  Point *p = &s->here;
  if (!factorise_convex(s)) return false;
  s->steps_assumed_convex--;
  memset(s->products, 0, s->pairs * sizeof(double));
  find_direction(s, INFINITY);
  double primal = fraction_to_boundary(s, p->gap, s->gap_move, 1), dual = fraction_to_boundary(s, p->z, s->z_move, 1);
  double predicted_mu = 0;
  for (Size i = 0; i < s->pairs; i++)
    predicted_mu += (p->gap[i] + primal * s->gap_move[i]) * (p->z[i] + dual * s->z_move[i]) / s->pairs;
  double target = larger(s->mu ? s->mu * pow(smaller(predicted_mu / s->mu, 1), 3) : 0, LAST_MU);
  /* Far from a minimum, a barrier that falls too soon jams the steps at the bounds. */
  if (s->hessian_shift) target = larger(target, 0.1 * smaller(p->mean_dual, 1));
  double accuracy = larger(1e-3 * smaller(p->largest_primal, 1), TOLERANCE / 10);
  for (Size i = 0; i < s->pairs; i++) s->products[i] = target - s->gap_move[i] * s->z_move[i] * smaller(primal, dual);
  find_direction(s, accuracy);
  if (line_search(s, target, 1)) return true;
  s->filtered = 0;
  for (Size i = 0; i < s->pairs; i++) s->products[i] = s->mu;
  find_direction(s, accuracy);
  return line_search(s, s->mu, MOST_HALVINGS);
}

/* The guess is replaced by the answer. Gives the iterations, or where it has stalled, their complement (~). */
EXPORT int solve(Solver *v, int is_warm, int most_iterations) {
  Solve s;
  int iteration = 0;
  lay_out(&s, v);
  for (start(&s, is_warm); !has_converged(&s); iteration++)
    if (iteration >= most_iterations || s.must_stop || !step(&s)) return ~iteration;
  for (Size i = 0; i < v->count; i++) v->variables[i] = s.here.unknowns[v->slots[i]];
  for (Size i = 0; i < v->constraints; i++) v->on_constraints[i] = s.here.unknowns[v->slots[v->count + i]];
  memset(v->on_bounds, 0, v->count * sizeof(double));
  for (Size i = s.inner; i < s.pairs; i++) v->on_bounds[variable_of(&s, i)] += sign_of(&s, i) * s.here.z[i];
  return iteration;
}
