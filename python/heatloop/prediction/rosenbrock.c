/* RODAS (Hairer and Wanner, Solving Ordinary Differential Equations II): a Rosenbrock method of order 4 for stiff
 * equations. It has no history, so unlike BDF it loses nothing where the inputs jump. Time is the last state.
 */
#include <math.h>
#include <string.h>

typedef int Function(const double **, double **, long long *, double *, int);

/* `rates` and `slopes` take the states and the `parameters`. `slope_places` has each slope's place in `factors`: by
 * the `pattern` first the lower triangle, and then the upper one. `order` has the state of each row there.
 * `variation` is the right side of a stage for one direction; see rosenbrock.py. */
typedef struct {
  Size size, slope_count, share_count, parameter_count;
  Pattern *pattern;
  Function *rates, *slopes, *variation;
  Index *order, *slope_places;
  double *shares, *floors, *parameters, *states, *slope_values, *factors, *work, *function_work;
} Rosenbrock;

enum { STAGES = 6, MOST_STEPS = 2000 };
static const double GAMMA = 0.25, FIRST_STEP = 1e-4, SHORTEST_STEP = 1e-13;
static const double A[STAGES][STAGES] = {
    {0},
    {1.544},
    {0.9466785280815826, 0.2557011698983284},
    {3.314825187068521, 2.896124015972201, 0.9986419139977817},
    {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950},
    {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1}};
static const double C[STAGES][STAGES] = {
    {0},
    {-5.6688},
    {-2.430093356833875, -0.2063599157091915},
    {-0.1073529058151375, -9.594562251023355, -20.47028614809616},
    {7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160},
    {8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054}};

static void call(Rosenbrock *r, Function *function, const double *x, double *result) {
  const double *arguments[] = {x, r->parameters};
  function(arguments, &result, 0, r->function_work, 0);
}

/* Of `shift` less the slopes, without pivoting. A bad pivot shows as a large error, and a shorter step mends it. */
static void factorise(Rosenbrock *r, double shift) {
  const Pattern *p = r->pattern;
  double *lower = r->factors, *upper = lower + p->starts[p->size], *column = r->work, *row = column + r->size;
  memset(lower, 0, 2 * p->starts[p->size] * sizeof(double));
  for (Size i = 0; i < r->slope_count; i++) r->factors[r->slope_places[i]] = -r->slope_values[i];
  for (Index j = 0; j < p->size; j++) {
    for (Index q = p->starts[j]; q < p->starts[j + 1]; q++) column[p->rows[q]] = lower[q], row[p->rows[q]] = upper[q];
    for (Index e = p->row_starts[j]; e < p->row_starts[j + 1]; e++) {
      Index place = p->row_places[e];
      for (Index q = place; q < p->starts[p->row_columns[e] + 1]; q++)
        column[p->rows[q]] -= lower[q] * upper[place], row[p->rows[q]] -= upper[q] * lower[place];
    }
    double inverse = lower[p->starts[j]] = 1 / (column[j] + shift);
    for (Index q = p->starts[j] + 1; q < p->starts[j + 1]; q++)
      lower[q] = column[p->rows[q]] * inverse, upper[q] = row[p->rows[q]];
  }
}

static void solve(Rosenbrock *r, double *right) {
  const Pattern *p = r->pattern;
  const double *lower = r->factors, *upper = lower + p->starts[p->size];
  double *x = r->work;
  for (Index j = 0; j < p->size; j++) {
    double sum = right[r->order[j]];
    for (Index e = p->row_starts[j]; e < p->row_starts[j + 1]; e++) sum -= lower[p->row_places[e]] * x[p->row_columns[e]];
    x[j] = sum;
  }
  for (Index j = p->size - 1; j >= 0; j--) {
    double sum = x[j];
    for (Index q = p->starts[j] + 1; q < p->starts[j + 1]; q++) sum -= upper[q] * x[p->rows[q]];
    right[r->order[j]] = x[j] = sum * lower[p->starts[j]];
  }
}

/* Where stage `s` is evaluated. */
static void place(Size n, const double *x, const double *stages, int s, double *restrict point) {
  memcpy(point, x, n * sizeof(double));
  for (int j = 0; j < s; j++)
    for (Size i = 0; i < n; i++) point[i] += A[s][j] * stages[j * n + i];
}

/* Stage `s` holds the rates at its point, and gets its own value. */
static void finish(Rosenbrock *r, double *stages, int s, double h) {
  Size n = r->size;
  double *restrict k = stages + s * n;
  for (int j = 0; j < s; j++) {
    double factor = C[s][j] / h;
    for (Size i = 0; i < n; i++) k[i] += factor * stages[j * n + i];
  }
  solve(r, k);
}

/* `work` has the solves' two rows, and then STAGES each: the stages, their points, and a direction's stages. */
static double *stages_of(Rosenbrock *r, int block) { return r->work + (2 + block * STAGES) * r->size; }

/* Gives the error, in tolerances. The step ends at the last point plus the last stage. */
static double try_step(Rosenbrock *r, const double *x, double h, double tolerance) {
  Size n = r->size;
  double *stages = stages_of(r, 0), *points = stages_of(r, 1), squares = 0;
  factorise(r, 1 / (GAMMA * h));
  for (int s = 0; s < STAGES; s++) {
    place(n, x, stages, s, points + s * n);
    call(r, r->rates, points + s * n, stages + s * n);
    finish(r, stages, s, h);
  }
  for (Size i = 0; i < n; i++) squares += pow(stages[(STAGES - 1) * n + i] / (r->floors[i] + tolerance * fabs(x[i])), 2);
  return sqrt(squares / n);
}

/* The exact derivative of the step just tried, for a change `dx` of its start and `dp` of the parameters. */
static void vary(Rosenbrock *r, double h, double *dx, const double *dp) {
  Size n = r->size;
  double *points = stages_of(r, 1), *stages = stages_of(r, 2), *point = stages_of(r, 3);
  for (int s = 0; s < STAGES; s++) {
    double *result = stages + s * n;
    const double *arguments[] = {points + s * n, r->parameters, point, dp, points, dx, stages_of(r, 0) + s * n};
    place(n, dx, stages, s, point);
    r->variation(arguments, &result, 0, r->function_work, 0);
    finish(r, stages, s, h);
  }
  for (Size i = 0; i < n; i++) dx[i] = point[i] + stages[(STAGES - 1) * n + i];
}

/* From the first row of `states`, it fills one for each of the `shares`. Gives 0 where it cannot.
 * Likewise `dx`, whose rows have a change of the states for each of `count` directions. `dp` has those of `parameters`.
 */
EXPORT int integrate(Rosenbrock *r, double tolerance, int count, double *dx, const double *dp) {
  Size n = r->size;
  double *last = stages_of(r, 1) - n, *point = stages_of(r, 2) - n, h = FIRST_STEP, now = 0;
  int steps = 0, has_slopes = 0;
  for (Size row = 1; row <= r->share_count; row++) {
    double *x = memcpy(r->states + row * n, r->states + (row - 1) * n, n * sizeof(double)), end = r->shares[row - 1];
    if (count) dx = memcpy(dx + count * n, dx, count * n * sizeof(double));
    while (now < end) {
      if (++steps > MOST_STEPS || h < SHORTEST_STEP) return 0;
      if (!has_slopes) call(r, r->slopes, x, r->slope_values);
      int arrives = now + 1.05 * h >= end;
      double length = arrives ? end - now : h, error = try_step(r, x, length, tolerance);
      double growth = isnan(error) ? 0.1 : fmin(fmax(0.9 / sqrt(sqrt(error)), 0.1), 6);
      h = arrives && growth > 1 ? fmax(h, length * growth) : length * growth;
      if ((has_slopes = !(error <= 1))) continue;
      for (int d = 0; d < count; d++) vary(r, length, dx + d * n, dp + d * r->parameter_count);
      for (Size i = 0; i < n; i++) x[i] = point[i] + last[i];
      now = arrives ? end : now + length;
    }
  }
  return 1;
}
