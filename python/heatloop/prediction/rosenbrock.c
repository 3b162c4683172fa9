/* RODAS (Hairer and Wanner, Solving Ordinary Differential Equations II): a Rosenbrock method of order 4 for stiff
 * equations. It has no history, so unlike BDF it loses nothing where the inputs jump. Time is the last state.
 */
#include <math.h>
#include <string.h>

typedef int Function(const double **, double **, long long *, double *, int);

/* `rates` and `slopes` take the states and the `parameters`. `slope_places` has each slope's place in `factors`: by
 * the `pattern` first the lower triangle, and then the upper one. `order` has the state of each row there. */
typedef struct {
  Size size, slope_count, share_count;
  Pattern *pattern;
  Function *rates, *slopes;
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

/* Gives the error, in tolerances. */
static double try_step(Rosenbrock *r, const double *x, double h, double tolerance, double *restrict reached) {
  Size n = r->size;
  double *stages = r->work + 2 * n, *last = stages + (STAGES - 1) * n, squares = 0;
  factorise(r, 1 / (GAMMA * h));
  for (int s = 0; s < STAGES; s++) {
    double *restrict k = stages + s * n;
    memcpy(reached, x, n * sizeof(double));
    for (int j = 0; j < s; j++)
      for (Size i = 0; i < n; i++) reached[i] += A[s][j] * stages[j * n + i];
    call(r, r->rates, reached, k);
    for (int j = 0; j < s; j++) {
      double factor = C[s][j] / h;
      for (Size i = 0; i < n; i++) k[i] += factor * stages[j * n + i];
    }
    solve(r, k);
  }
  for (Size i = 0; i < n; i++) {
    double error = last[i] / (r->floors[i] + tolerance * fabs(x[i]));
    reached[i] += last[i], squares += error * error;
  }
  return sqrt(squares / n);
}

/* From the first row of `states`, it fills one for each of the `shares`. Gives 0 where it cannot. */
EXPORT int integrate(Rosenbrock *r, double tolerance) {
  Size n = r->size;
  double *reached = r->work + (2 + STAGES) * n, h = FIRST_STEP, now = 0;
  int steps = 0, has_slopes = 0;
  for (Size row = 1; row <= r->share_count; row++) {
    double *x = memcpy(r->states + row * n, r->states + (row - 1) * n, n * sizeof(double)), end = r->shares[row - 1];
    while (now < end) {
      if (++steps > MOST_STEPS || h < SHORTEST_STEP) return 0;
      if (!has_slopes) call(r, r->slopes, x, r->slope_values);
      int arrives = now + 1.05 * h >= end;
      double length = arrives ? end - now : h, error = try_step(r, x, length, tolerance, reached);
      double growth = isnan(error) ? 0.1 : fmin(fmax(0.9 / sqrt(sqrt(error)), 0.1), 6);
      has_slopes = !(error <= 1);
      h = arrives && growth > 1 ? fmax(h, length * growth) : length * growth;
      if (error <= 1) now = arrives ? end : now + length, memcpy(x, reached, n * sizeof(double));
    }
  }
  return 1;
}
