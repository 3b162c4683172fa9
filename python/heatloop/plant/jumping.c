/* An integrator for inputs that jump every few seconds, in the place of CVode, which needs thirty steps to find its
 * stride after each jump. It is Radau IIA with four stages (Hairer and Wanner, Solving Ordinary Differential
 * Equations II, IV.8), and gives up at any trouble.
 *
 * A step is a stretch halved `level` times, so that Newton's matrices are inverted once for each level, and kept for
 * as long as they converge. The error that is judged is that of the polynomial, not of its far better end point.
 */
enum { STAGES = 4, PAIRS = STAGES / 2, MOST_ITERATIONS = 6 };
static const double CONVERGED = 0.1, SLOWEST_RATE = 0.5; /* Newton's last change in tolerances, and over the one before */
static const double TO_GROW = 0.5, TO_START_LONGER = 1.0 / 40; /* errors, in tolerances */

/* The tables are explained in closed_loop.py. A complex array has its real part first, and then its imaginary part. */
typedef struct {
  double *nodes, *slopes_at_nodes, *eigenvalues, *to_pairs, *from_pairs, *powers;
  double *absolute, *jacobian, *inverses, *first, *last, *moves, *weights, *rates, *work, *pivots;
} Arrays;

typedef struct {
  Arrays a;
  Walk *walk;
  Size n;
  double start, stop, span, time, length; /* of the stretch, and of the last step */
  Size position, level, first_level, least_level; /* `position` counts steps of the last level */
  Size inversions;
  bool has_jacobian, is_jacobian_fresh, has_inverses[LEVELS];
} Jumping;

static double *same(void *values) { return values; }
static int ignore_stop(void *solver, double stop) { return 0; }

static bool get_rates(Jumping *s, double time, double *states, double *rates) { return !trial(time, states, rates, s->walk); }

static double norm(Jumping *s, const double *values, Size rows) {
  double squares = 0;
  for (Size row = 0; row < rows; row++, values += s->n)
    for (Size i = 0; i < s->n; i++) squares += values[i] * s->a.weights[i] * values[i] * s->a.weights[i];
  return sqrt(squares / (rows * s->n));
}

/* By columns, from differences at the step's start. */
static bool find_jacobian(Jumping *s) {
  double *x = s->a.first;
  for (Size j = 0; j < s->n; j++) {
    double *column = s->a.jacobian + j * s->n, kept = x[j], change = (x[j] += 1 / s->a.weights[j]) - kept;
    bool is_found = get_rates(s, s->time, x, column);
    x[j] = kept;
    if (!is_found) return false;
    for (Size i = 0; i < s->n; i++) column[i] = (column[i] - s->a.rates[i]) / change;
  }
  memset(s->has_inverses, 0, sizeof s->has_inverses);
  return s->has_jacobian = s->is_jacobian_fresh = true;
}

/* y += (a + ib) x */
static void add(Size n, double a, double b, const double *restrict x, double *restrict y) {
  for (Size i = 0; i < n; i++) y[i] += a * x[i] - b * x[n + i], y[n + i] += a * x[n + i] + b * x[i];
}

static void swap(double *a, double *b, Size count, Size stride) {
  for (Size i = 0; i < count * stride; i += stride) {
    double kept = a[i];
    a[i] = b[i], b[i] = kept;
  }
}

/* Gauss and Jordan's method, in place, on a matrix of complex columns. A singular one shows as NaN. */
static void invert(Size n, double *m, double *pivots, double *scratch) {
  for (Size k = 0; k < n; k++) {
    double *column = m + 2 * n * k, largest = -1;
    for (Size j = k; j < n; j++) {
      double size = fabs(m[2 * n * j + k]) + fabs(m[2 * n * j + n + k]);
      if (size > largest || j == k) largest = size, pivots[k] = j;
    }
    swap(column, m + 2 * n * (Size)pivots[k], 2 * n, 1);
    double re = column[k], im = column[n + k], square = re * re + im * im;
    column[k] = 1, column[n + k] = 0;
    memcpy(scratch, column, 2 * n * sizeof(double));
    memset(column, 0, 2 * n * sizeof(double));
    add(n, re / square, -im / square, scratch, column);
    for (double *other = m; other < m + 2 * n * n; other += 2 * n) {
      re = other[k], im = other[n + k];
      if (other == column || (re == 0 && im == 0)) continue;
      other[k] = other[n + k] = 0;
      add(n, -re, -im, column, other);
    }
  }
  for (Size k = n - 1; k >= 0; k--) swap(m + k, m + (Size)pivots[k], 2 * n, n);
}

/* Of eigenvalue / length - jacobian. */
static double *inverse_of(Jumping *s, Size pair) { return s->a.inverses + (s->level * PAIRS + pair) * 2 * s->n * s->n; }

static void find_inverses(Jumping *s) {
  Size n = s->n;
  for (Size pair = 0; pair < PAIRS; pair++) {
    double *m = memset(inverse_of(s, pair), 0, 2 * n * n * sizeof(double));
    for (Size j = 0; j < n; j++) {
      for (Size i = 0; i < n; i++) m[2 * n * j + i] = -s->a.jacobian[n * j + i];
      m[2 * n * j + j] += s->a.eigenvalues[pair] / s->length;
      m[2 * n * j + n + j] = s->a.eigenvalues[PAIRS + pair] / s->length;
    }
    invert(n, m, s->a.pivots, s->a.work);
  }
  s->has_inverses[s->level] = true;
  s->inversions++;
}

static void solve(Jumping *s, Size pair, const double *right, double *result) {
  const double *m = inverse_of(s, pair);
  memset(result, 0, 2 * s->n * sizeof(double));
  for (Size j = 0; j < s->n; j++) add(s->n, right[j], right[s->n + j], m + 2 * s->n * j, result);
}

static void add_real(Size n, double factor, const double *restrict x, double *restrict y) {
  for (Size i = 0; i < n; i++) y[i] += factor * x[i];
}

/* One of Newton's iterations on the moves from the step's start to each node. Gives its size, or NaN. */
static double iterate(Jumping *s, bool is_first) {
  Size n = s->n;
  double *residual = s->a.work, *rights = residual + n, *solved = rights + STAGES * n, *changes = solved + 2 * n;
  memset(rights, 0, (2 * STAGES + 2) * n * sizeof(double));
  for (Size i = 0; i < STAGES; i++) {
    if (is_first) {
      memcpy(residual, s->a.rates, n * sizeof(double));
    } else {
      add_real(n, 1, s->a.moves + i * n, memcpy(s->a.last, s->a.first, n * sizeof(double)));
      if (!get_rates(s, s->time + s->a.nodes[i] * s->length, s->a.last, residual)) return NAN;
      for (Size j = 0; j < STAGES; j++)
        add_real(n, -s->a.slopes_at_nodes[i * STAGES + j] / s->length, s->a.moves + j * n, residual);
    }
    for (Size part = 0; part < STAGES; part++) add_real(n, s->a.to_pairs[part * STAGES + i], residual, rights + part * n);
  }
  for (Size pair = 0; pair < PAIRS; pair++) {
    solve(s, pair, rights + 2 * pair * n, solved);
    for (Size i = 0; i < STAGES; i++)
      for (Size part = 0; part < 2; part++)
        add_real(n, s->a.from_pairs[i * STAGES + 2 * pair + part], solved + part * n, changes + i * n);
  }
  add_real(STAGES * n, 1, changes, s->a.moves);
  return norm(s, changes, STAGES);
}

static bool converges(Jumping *s) {
  memset(s->a.moves, 0, STAGES * s->n * sizeof(double));
  iterate(s, true); /* It only gives a start: the rates may depend on the time. */
  double before = INFINITY;
  for (int i = 0; i < MOST_ITERATIONS; i++) {
    double change = iterate(s, false);
    if (change < CONVERGED) return true;
    if (!(change < SLOWEST_RATE * before)) break;
    before = change;
  }
  return false;
}

/* In tolerances. The polynomial's slope is furthest from the rates at the start, and Newton's matrix tells how far
 * that moves the states: by about a sixth of the step for a slow state, and by all that is left for a fast one. */
static double error_of_step(Jumping *s) {
  Size n = s->n;
  double *defect = memset(s->a.work, 0, 2 * n * sizeof(double)), *error = defect + 2 * n;
  add_real(n, -1, s->a.rates, defect);
  for (Size j = 0; j < STAGES; j++) add_real(n, s->a.powers[j * STAGES] / s->length, s->a.moves + j * n, defect);
  solve(s, 0, defect, error);
  return sqrt(2) * norm(s, error, 2);
}

/* As CVodeGetDky, for the states. */
static int states_at(void *solver, double time, int order, void *result) {
  Jumping *s = solver;
  double share = s->length ? (time - s->time) / s->length : 0;
  memcpy(result, s->a.first, s->n * sizeof(double));
  for (Size j = 0; j < STAGES; j++) {
    double weight = 0;
    for (Size k = STAGES - 1; k >= 0; k--) weight = (weight + s->a.powers[j * STAGES + k]) * share;
    add_real(s->n, weight, s->a.moves + j * s->n, result);
  }
  return 0;
}

/* From the states in `last`. */
static void begin_stretch(Jumping *s, double start, double stop) {
  s->start = start, s->stop = stop, s->span = stop - start, s->position = 0, s->level = s->first_level;
}

/* As CVode for one step. `last` gets the states at its end. */
static int take_one_step(void *solver, double aim, void *unused, double *end, int task) {
  Jumping *s = solver;
  const Size whole = (Size)1 << (LEVELS - 1);
  double error;
  s->time = s->start + s->span * s->position / whole;
  memcpy(s->a.first, s->a.last, s->n * sizeof(double));
  for (Size i = 0; i < s->n; i++) s->a.weights[i] = 1 / (s->a.absolute[i] + TOLERANCE * fabs(s->a.first[i]));
  if (!get_rates(s, s->time, s->a.first, s->a.rates)) return -1;
  for (s->is_jacobian_fresh = false;;) {
    if (s->level == LEVELS || !(s->has_jacobian || find_jacobian(s))) return -1;
    s->length = s->span / ((Size)1 << s->level);
    if (!s->has_inverses[s->level]) find_inverses(s);
    if (converges(s)) {
      if ((error = error_of_step(s)) <= 1) break;
      s->level++;
    } else {
      s->level += s->has_jacobian = s->is_jacobian_fresh;
    }
  }
  add_real(s->n, 1, s->a.moves + (STAGES - 1) * s->n, memcpy(s->a.last, s->a.first, s->n * sizeof(double)));
  bool may_grow = s->level > s->least_level;
  if (!s->position) s->first_level = s->level - (may_grow && error < TO_START_LONGER);
  s->position += whole >> s->level;
  s->level -= may_grow && error < TO_GROW && s->position % (2 * whole >> s->level) == 0;
  *end = s->position == whole ? s->stop : s->start + s->span * s->position / whole;
  return 0;
}
