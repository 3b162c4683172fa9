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
/* For so many steps from the last minimum, the problem is taken to be convex. */
enum { STEPS_ASSUMED_CONVEX = 4, MOST_HALVINGS = 12, FILTER_LENGTH = 5 };

typedef struct {
  double infeasibility, cost, logs;
} Merit;

typedef struct {
  double *x, *y, *gap, *z, *primal, *gradient;
  Merit merit;
} Point;

typedef struct {
  Solver *solver;
  Size count, constraints, inner, pairs, below, filtered; /* the pairs: `inner` inequalities, lower bounds, upper ones */
  Point here, trial;
  double *right, *move, *gap_move, *z_move, *products;
  double mu, infeasibility, mean_dual, hessian_shift, greatest_infeasibility;
  int steps_assumed_convex;
  bool must_stop;
  Merit filter[FILTER_LENGTH];
} Solve;

static double larger(double a, double b) { return a > b || a != a ? a : b; }
static double smaller(double a, double b) { return a < b ? a : b; }
static double sign_of(const Solve *s, Size pair) { return pair - s->inner < s->below ? -1.0 : 1.0; }
static Index variable_of(const Solve *s, Size pair) { return s->solver->bounded[pair - s->inner]; }

static void call_stages(Solve *s, const Point *p) {
  Solver *v = s->solver;
  memcpy(v->known, p->x, s->count * sizeof(double));
  for (Size i = 0; i < v->newton->nodes * v->width; i++) v->gathered[i] = v->known[v->places[i]];
  memcpy(v->multipliers, p->y, s->constraints * sizeof(double));
  s->must_stop |= v->evaluate() != 1;
}

/* The Newton matrix is then that of this point. */
static void evaluate(Solve *s, Point *p) {
  Solver *v = s->solver;
  call_stages(s, p);
  memcpy(p->primal, v->constraints, s->constraints * sizeof(double));
  memset(p->gradient, 0, s->count * sizeof(double));
  for (Size i = 0; i < v->newton->nodes * v->width; i++)
    if (v->places[i] < s->count) p->gradient[v->places[i]] += v->stationarity[i];
  for (Size i = 0; i < s->inner; i++) p->primal[v->rows[i]] += p->gap[i];
  Merit merit = {0};
  for (Size i = 0; i < v->newton->nodes; i++) merit.cost += v->costs[i];
  for (Size i = 0; i < s->constraints; i++) merit.infeasibility += fabs(p->primal[i]);
  for (Size i = 0; i < s->pairs; i++) merit.logs += log(p->gap[i]);
  p->merit = merit;
}

static void add_on_bounds(const Solve *s, const double *by_pair, double *by_variable) {
  for (Size i = s->inner; i < s->pairs; i++) by_variable[variable_of(s, i)] += sign_of(s, i) * by_pair[i];
}

static double *taken(double **work, Size count) { return (*work += count) - count; }

/* `work` has room for 6 times the unknowns and 7 times the pairs. */
static void lay_out(Solve *s, Solver *v) {
  *s = (Solve){.solver = v, .count = v->newton->count, .inner = v->inequalities};
  s->constraints = v->newton->size - s->count;
  for (Size i = 0; i < s->count; i++)
    if (isfinite(v->lower[i])) v->bounded[s->below++] = i;
  s->pairs = s->inner + s->below;
  for (Size i = 0; i < s->count; i++)
    if (isfinite(v->upper[i])) v->bounded[s->pairs++ - s->inner] = i;
  double *work = v->work;
  for (Point *p = &s->here; p; p = p == &s->here ? &s->trial : NULL) {
    p->x = taken(&work, s->count), p->gradient = taken(&work, s->count);
    p->y = taken(&work, s->constraints), p->primal = taken(&work, s->constraints);
    p->gap = taken(&work, s->pairs), p->z = taken(&work, s->pairs);
  }
  s->right = taken(&work, v->newton->size + 1), s->move = taken(&work, v->newton->size + 1);
  s->gap_move = taken(&work, s->pairs), s->z_move = taken(&work, s->pairs), s->products = taken(&work, s->pairs);
}

/* From the guess, pushed just far enough inside its bounds. */
static void start(Solve *s, bool is_warm) {
  Solver *v = s->solver;
  Point *p = &s->here;
  double mu = !is_warm ? COLD_MU : v->branches ? WARM_MU_IN_A_TREE : WARM_MU;
  memcpy(p->x, v->variables, s->count * sizeof(double));
  memcpy(p->y, v->on_constraints, s->constraints * sizeof(double));
  for (Size i = 0; i < s->pairs; i++) {
    p->z[i] = larger(i < s->inner ? p->y[v->rows[i]] : sign_of(s, i) * v->on_bounds[variable_of(s, i)], 0);
    p->gap[i] = mu / larger(p->z[i], sqrt(mu));
  }
  for (Size i = s->inner; i < s->pairs; i++) {
    Index k = variable_of(s, i);
    v->upper[k] = larger(v->upper[k], v->lower[k] + LEAST_RANGE);
    double push = smaller(p->gap[i], 0.1 * (v->upper[k] - v->lower[k]));
    p->x[k] = sign_of(s, i) < 0 ? larger(p->x[k], v->lower[k] + push) : smaller(p->x[k], v->upper[k] - push);
  }
  call_stages(s, p);
  for (Size i = 0; i < s->pairs; i++) {
    Index k = i < s->inner ? v->rows[i] : variable_of(s, i);
    if (i < s->inner) p->gap[i] = larger(-v->constraints[k], p->gap[i]);
    else p->gap[i] = sign_of(s, i) < 0 ? p->x[k] - v->lower[k] : v->upper[k] - p->x[k];
    p->z[i] = larger(p->z[i], mu / p->gap[i]);
    if (i < s->inner) p->y[k] = p->z[i];
  }
  evaluate(s, p);
  s->steps_assumed_convex = STEPS_ASSUMED_CONVEX * is_warm;
  s->greatest_infeasibility = 1e3 * larger(1, p->merit.infeasibility);
}

static bool has_converged(Solve *s) {
  Point *p = &s->here;
  double products = 0, largest_product = 0, multipliers = 0, duals = 0, infeasibility = 0, largest_dual = 0;
  for (Size i = 0; i < s->pairs; i++)
    products += p->gap[i] * p->z[i], largest_product = larger(largest_product, p->gap[i] * p->z[i]);
  for (Size i = 0; i < s->constraints; i++)
    multipliers += fabs(p->y[i]), infeasibility = larger(infeasibility, fabs(p->primal[i]));
  memcpy(s->right, p->gradient, s->count * sizeof(double));
  add_on_bounds(s, p->z, s->right);
  for (Size i = 0; i < s->count; i++) duals += fabs(s->right[i]), largest_dual = larger(largest_dual, fabs(s->right[i]));
  s->mu = products / larger(s->pairs, 1), s->infeasibility = infeasibility, s->mean_dual = duals / s->count;
  bool is_centred = largest_product < 1.5 * LAST_MU && largest_dual < PRIMAL_TOLERANCE;
  return s->mu < TOLERANCE && infeasibility < PRIMAL_TOLERANCE && (is_centred || !s->solver->is_centred) &&
         largest_dual < DUAL_TOLERANCE * larger(1, multipliers / larger(s->constraints, 1));
}

/* The Hessian is shifted until it is positive definite on the constraints' null space, as a minimum needs. */
static bool factorise_convex(Solve *s) {
  Newton *n = s->solver->newton;
  Point *p = &s->here;
  s->hessian_shift = s->hessian_shift > 1e-6 ? s->hessian_shift / 5 : 0;
  for (; s->hessian_shift < 1e8; s->hessian_shift = larger(8 * s->hessian_shift, 1e-4)) {
    for (Size i = 0; i < n->size; i++) n->diagonal[i] = i < s->count ? s->hessian_shift : 0;
    for (Size i = 0; i < s->inner; i++) n->diagonal[s->count + s->solver->rows[i]] = -p->gap[i] / p->z[i];
    for (Size i = s->inner; i < s->pairs; i++) n->diagonal[variable_of(s, i)] += p->z[i] / p->gap[i];
    Size positive = factorise(n);
    if (positive == s->count || (positive >= 0 && s->steps_assumed_convex > 0)) return true;
  }
  return false;
}

/* Newton's step towards `gap * z = products`. */
static void find_direction(Solve *s, double accuracy) {
  Point *p = &s->here;
  const Index *rows = s->solver->rows;
  for (Size i = 0; i < s->count; i++) s->right[i] = -p->gradient[i];
  for (Size i = 0; i < s->constraints; i++) s->right[s->count + i] = -p->primal[i];
  for (Size i = 0; i < s->inner; i++) s->right[s->count + rows[i]] += p->gap[i] - s->products[i] / p->z[i];
  for (Size i = s->inner; i < s->pairs; i++) s->right[variable_of(s, i)] -= sign_of(s, i) * s->products[i] / p->gap[i];
  solve_system(s->solver->newton, s->right, s->move, accuracy);
  for (Size i = 0; i < s->pairs; i++) {
    double shortfall = s->products[i] - p->gap[i] * p->z[i];
    if (i < s->inner) {
      s->z_move[i] = s->move[s->count + rows[i]];
      s->gap_move[i] = (shortfall - p->gap[i] * s->z_move[i]) / p->z[i];
    } else {
      s->gap_move[i] = -sign_of(s, i) * s->move[variable_of(s, i)];
      s->z_move[i] = (shortfall - p->z[i] * s->gap_move[i]) / p->gap[i];
    }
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
    for (Size i = 0; i < s->count; i++) t->x[i] = p->x[i] + primal * s->move[i];
    for (Size i = 0; i < s->constraints; i++) t->y[i] = p->y[i] + primal * s->move[s->count + i];
    for (Size i = 0; i < s->pairs; i++) t->gap[i] = p->gap[i] + primal * s->gap_move[i];
    for (Size i = 0; i < s->inner; i++) t->y[s->solver->rows[i]] = t->z[i];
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
  if (s->hessian_shift) target = larger(target, 0.1 * smaller(s->mean_dual, 1));
  double accuracy = larger(1e-3 * smaller(s->infeasibility, 1), TOLERANCE / 10);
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
  memcpy(v->variables, s.here.x, s.count * sizeof(double));
  memcpy(v->on_constraints, s.here.y, s.constraints * sizeof(double));
  memset(v->on_bounds, 0, s.count * sizeof(double));
  add_on_bounds(&s, s.here.z, v->on_bounds);
  return iteration;
}
