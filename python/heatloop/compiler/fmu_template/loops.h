/* Newton's method for the nonlinear loops, damped by Deuflhard's test, which needs no scale for the residuals. */
enum { MOST_ITERATIONS = 200, MOST_HALVINGS = 60 };
static const double SOLVED = 1e-11, NOISE = 1e-6; /* a step that is small enough, and one that rounding may explain */
static const double OTHER_GUESSES[] = {0, 0.1, -0.1, 10, -10, 1000}; /* from the start values, in their sizes */

typedef struct {
  Instance* m;
  int first, size;
  double *z, *jacobian;
  double switchTime; /* if it is a number, the switches follow the iterates instead of being held */
} Loop;

static Loop loopOf(Instance* m, int number) {
  int first = 0, slopes = 0;
  for (int i = 0; i < number; i++) first += LOOPS[i].size, slopes += LOOPS[i].size * LOOPS[i].size;
  return (Loop){m, first, LOOPS[number].size, m->state.value + UNKNOWNS + first, m->jacobians + slopes, NAN};
}

static void callInLoop(Loop* loop, Function function, double* result) {
  Instance* m = loop->m;
  double fresh[N_SWITCHES + 1];
  if (!isnan(loop->switchTime)) call(m, heatloop_switches, loop->switchTime, NULL, fresh);
  call(m, function, m->state.value[0], isnan(loop->switchTime) ? m->state.held : fresh, result);
}

/* LU in place. Each pivot is the largest in relation to its own row. */
static int factorise(Loop* loop) {
  int n = loop->size;
  double* a = loop->jacobian;
  callInLoop(loop, heatloop_loop_jacobians, loop->m->jacobians);
  for (int k = 0; k < n; k++) {
    int pivot = -1;
    double best = 0;
    for (int i = k; i < n; i++) {
      double largest = 0;
      for (int j = k; j < n; j++) largest = fmax(largest, fabs(a[i * n + j]));
      if (fabs(a[i * n + k]) / largest > best) best = fabs(a[i * n + k]) / largest, pivot = i;
    }
    if (pivot < 0) return 0;
    loop->m->pivots[k] = pivot;
    for (int j = 0; j < n; j++) {
      double kept = a[k * n + j];
      a[k * n + j] = a[pivot * n + j], a[pivot * n + j] = kept;
    }
    for (int i = k + 1; i < n; i++) {
      a[i * n + k] /= a[k * n + k];
      for (int j = k + 1; j < n; j++) a[i * n + j] -= a[i * n + k] * a[k * n + j];
    }
  }
  return 1;
}

/* The step that would undo these residuals. */
static void stepFor(Loop* loop, const double* residuals, double* step) {
  int n = loop->size;
  const double* a = loop->jacobian;
  for (int i = 0; i < n; i++) step[i] = -residuals[i];
  for (int i = 0; i < n; i++) {
    double kept = step[i];
    step[i] = step[loop->m->pivots[i]], step[loop->m->pivots[i]] = kept;
  }
  for (int i = 0; i < n; i++)
    for (int j = 0; j < i; j++) step[i] -= a[i * n + j] * step[j];
  for (int i = n - 1; i >= 0; i--) {
    for (int j = i + 1; j < n; j++) step[i] -= a[i * n + j] * step[j];
    step[i] /= a[i * n + i];
  }
}

/* Of the step from where the loop stands, relative to the unknowns `at`. */
static double stepLength(Loop* loop, const double* at, double* step) {
  double sum = 0;
  callInLoop(loop, heatloop_residuals, loop->m->residuals);
  stepFor(loop, loop->m->residuals + loop->first, step);
  for (int i = 0; i < loop->size; i++) sum += pow(step[i] / (fabs(at[i]) + 1e-3 * SIZES[loop->first + i]), 2);
  return sqrt(sum);
}

static int isExact(Loop* loop) {
  callInLoop(loop, heatloop_residuals, loop->m->residuals);
  for (int i = 0; i < loop->size; i++)
    if (loop->m->residuals[loop->first + i] != 0) return 0;
  return 1;
}

static int newton(Loop* loop) {
  double before[N_UNKNOWNS + 1], step[N_UNKNOWNS + 1], next[N_UNKNOWNS + 1];
  for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
    if (!factorise(loop)) return isExact(loop);
    memcpy(before, loop->z, loop->size * sizeof(double));
    double length = stepLength(loop, before, step), share = 1;
    if (!isfinite(length)) return isExact(loop);
    for (int halvings = 0;; halvings++, share /= 2) {
      for (int i = 0; i < loop->size; i++) loop->z[i] = before[i] + share * step[i];
      if (length < SOLVED) return 1;
      if (stepLength(loop, before, next) < (1 - share / 4) * length) break;
      if (length < NOISE || halvings == MOST_HALVINGS) return length < NOISE;
    }
  }
  return 0;
}

/* From its last solution, and else from around its start values. A loop that fails is left as no numbers. */
static int solveLoop(Loop loop, double switchTime) {
  double* solved = loop.m->state.solved + loop.first;
  loop.switchTime = switchTime;
  memcpy(loop.z, solved, loop.size * sizeof(double));
  for (size_t tries = 0; !newton(&loop); tries++) {
    int isSpent = tries == sizeof OTHER_GUESSES / sizeof(double);
    for (int i = 0; i < loop.size; i++) {
      double guess = GUESSES[loop.first + i], size = fmax(fabs(guess), SIZES[loop.first + i]);
      loop.z[i] = isSpent ? NAN : guess + OTHER_GUESSES[tries] * size * (1 + 0.1 * i);
    }
    if (isSpent) return 0;
  }
  memcpy(solved, loop.z, loop.size * sizeof(double));
  return 1;
}

/* With its switches held, a loop may have no solution at an event or just past it. */
static void solveLoops(Instance* m, int initialOnes, double switchTime) {
  for (int i = 0; i < N_LOOPS; i++) {
    if (LOOPS[i].isInitial != initialOnes || solveLoop(loopOf(m, i), switchTime)) continue;
    if (!initialOnes && solveLoop(loopOf(m, i), m->state.value[0])) continue;
    if (!m->state.unsolved) m->state.unsolved = i + 1;
  }
}
