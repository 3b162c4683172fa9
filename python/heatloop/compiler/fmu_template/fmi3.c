/* FMI 3 Model Exchange around the functions that CasADi generates (model.c). */
#include "instance.h"
#include "loops.h"
#include "saved.h"

enum { UPDATED = 16 };

/* A held branch can be undefined just past its threshold, as in `if x > 0 then sqrt(x) else 0`. */
static void callHeld(Instance* m, Function function, double* result, int size) {
  double time = m->state.value[0], fresh[N_SWITCHES + 1];
  call(m, function, time, m->state.held, result);
  for (int i = 0; i < size && N_SWITCHES; i++)
    if (!isfinite(result[i])) {
      call(m, heatloop_switches, time, NULL, fresh);
      call(m, function, time, fresh, result);
      return;
    }
}

/* At an event, a switch on time takes the value that it has just after it. */
static void update(Instance* m) {
  State* s = &m->state;
  double time = s->value[0];
  if (s->evaluated & UPDATED) return;
  s->evaluated |= UPDATED;
  s->unsolved = 0;
  if (N_HIDDEN) s->value[IS_INITIAL] = s->initializing;
  if (s->initializing) {
    solveLoops(m, 1, time);
    call(m, heatloop_initial, time, NULL, s->value + X);
    memcpy(s->solved, s->value + UNKNOWNS, N_UNKNOWNS * sizeof(double));
    for (int i = 0; i < N_UNKNOWNS; i++) s->solved[i] = isnan(s->solved[i]) ? GUESSES[i] : s->solved[i];
    call(m, heatloop_switches, time, NULL, s->held);
  } else if (s->inEventMode) {
    solveLoops(m, 0, time + instant(time));
    call(m, heatloop_switches, time + instant(time), NULL, s->held);
  } else {
    solveLoops(m, 0, NAN);
  }
}

/* One round of an event. It tells whether that has changed anything, and of that whether a state. */
static int remember(Instance* m, fmi3Boolean* statesChanged) {
  double *v = m->state.value, next[N_STATES + N_MEMORY + 1];
  int changed = 0;
  if (!N_HIDDEN) return 0;
  update(m);
  call(m, heatloop_updates, v[0], m->state.held, next);
  for (int i = statesChanged ? 0 : N_STATES; i < N_STATES + N_MEMORY; i++) {
    if (next[i] == v[X + i] || (isnan(next[i]) && isnan(v[X + i]))) continue;
    int isNoise = N_LOOPS && i >= N_STATES && fabs(next[i] - v[X + i]) < 1e-9 * fabs(next[i]);
    if (i < N_STATES) *statesChanged = fmi3True;
    v[X + i] = next[i];
    changed |= !isNoise;
  }
  m->state.evaluated = 0;
  return changed;
}

#include "slopes.h"

/* Only the group that a reference lies in, since an integrator asks for outputs far more often than for the rest. */
static void evaluate(Instance* m, fmi3ValueReference reference) {
  double* v = m->state.value;
  int group = reference < DX ? 1 : reference < V ? 2 : reference < Z ? 4 : 8;
  if (m->state.evaluated & group) return;
  update(m);
  if (group == 2) callHeld(m, heatloop_derivatives, v + DX, N_STATES);
  if (group == 4) callHeld(m, heatloop_values, v + V, N_VALUES);
  if (group == 8) callHeld(m, heatloop_indicators, v + Z, N_INDICATORS);
  m->state.evaluated |= group;
}

/* A warning is given when its assertion starts to fail. */
static fmi3Status check(Instance* m, int initially) {
  double holds[N_ASSERTIONS + 1];
  fmi3Status status = fmi3OK;
  update(m);
  if (m->state.unsolved) return fail(m, LOOPS[m->state.unsolved - 1].failure);
  call(m, heatloop_checks, m->state.value[0], NULL, holds);
  for (int i = 0; i < N_ASSERTIONS; i++) {
    int fails = !holds[i] && (initially || !ASSERTIONS[i].isInitial);
    if (fails && ASSERTIONS[i].isError) return fail(m, ASSERTIONS[i].message);
    if (fails && !m->state.warned[i]) {
      if (m->log) m->log(m->environment, fmi3Warning, "logStatusWarning", ASSERTIONS[i].message);
      status = fmi3Warning;
    }
    m->state.warned[i] = fails;
  }
  return status;
}

const char* fmi3GetVersion(void) { return fmi3Version; }

fmi3Status fmi3Reset(fmi3Instance instance) {
  State* state = &((Instance*)instance)->state;
  memset(state, 0, sizeof *state);
  memcpy(state->value + U, STARTS, (DX - U) * sizeof(double));
  memcpy(state->solved, GUESSES, N_UNKNOWNS * sizeof(double));
  state->initializing = 1;
  return fmi3OK;
}

fmi3Instance fmi3InstantiateModelExchange(
    fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible, fmi3Boolean logging,
    fmi3InstanceEnvironment environment, fmi3LogMessageCallback log) {
  Instance* m = malloc(sizeof *m);
  if (!m) return NULL;
  m->environment = environment;
  m->log = log;
  fmi3Reset(m);
  return m;
}

void fmi3FreeInstance(fmi3Instance instance) { free(instance); }

fmi3Status fmi3SetTime(fmi3Instance instance, fmi3Float64 time) {
  Instance* m = instance;
  m->state.value[0] = time;
  m->state.evaluated = 0;
  return fmi3OK;
}

fmi3Status fmi3EnterInitializationMode(
    fmi3Instance instance, fmi3Boolean hasTolerance, fmi3Float64 tolerance, fmi3Float64 start,
    fmi3Boolean hasStop, fmi3Float64 stop) {
  return fmi3SetTime(instance, start);
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance instance) {
  Instance* m = instance;
  fmi3Status status = check(m, 1);
  remember(m, NULL);
  m->state.initializing = m->state.evaluated = 0;
  m->state.inEventMode = 1;
  return status;
}

static fmi3Status get(Instance* m, fmi3ValueReference reference, double* value) {
  if (reference >= END) return fail(m, "unknown value reference");
  evaluate(m, reference);
  *value = m->state.value[reference];
  return fmi3OK;
}

static fmi3Status set(Instance* m, fmi3ValueReference reference, double value) {
  if (reference < X || (reference >= MEMORY && reference < U) || reference >= (m->state.initializing ? DX : P))
    return fail(m, "this variable cannot be set, or not after initialization");
  m->state.value[reference] = value;
  m->state.evaluated = 0;
  return fmi3OK;
}

#define ACCESS(getter, setter, Type) \
  fmi3Status getter(fmi3Instance m, const fmi3ValueReference references[], size_t n, Type values[], size_t nValues) { \
    for (size_t i = 0; i < n; i++) { \
      double value; \
      if (get(m, references[i], &value)) return fmi3Error; \
      values[i] = (Type)value; \
    } \
    return fmi3OK; \
  } \
  fmi3Status setter( \
      fmi3Instance m, const fmi3ValueReference references[], size_t n, const Type values[], size_t nValues) { \
    for (size_t i = 0; i < n; i++) \
      if (set(m, references[i], values[i])) return fmi3Error; \
    return fmi3OK; \
  }

ACCESS(fmi3GetFloat64, fmi3SetFloat64, fmi3Float64)
ACCESS(fmi3GetInt32, fmi3SetInt32, fmi3Int32)
ACCESS(fmi3GetBoolean, fmi3SetBoolean, fmi3Boolean)

fmi3Status fmi3SetContinuousStates(fmi3Instance instance, const fmi3Float64 x[], size_t n) {
  Instance* m = instance;
  memcpy(m->state.value + X, x, N_STATES * sizeof(double));
  m->state.evaluated = 0;
  return fmi3OK;
}

fmi3Status fmi3GetContinuousStates(fmi3Instance instance, fmi3Float64 x[], size_t n) {
  Instance* m = instance;
  if (m->state.initializing) update(m);
  memcpy(x, m->state.value + X, N_STATES * sizeof(double));
  return fmi3OK;
}

fmi3Status fmi3GetContinuousStateDerivatives(fmi3Instance instance, fmi3Float64 dx[], size_t n) {
  Instance* m = instance;
  update(m);
  callHeld(m, heatloop_derivatives, dx, N_STATES);
  return fmi3OK;
}

fmi3Status fmi3GetNominalsOfContinuousStates(fmi3Instance instance, fmi3Float64 nominals[], size_t n) {
  memcpy(nominals, NOMINALS, N_STATES * sizeof(double));
  return fmi3OK;
}

fmi3Status fmi3CompletedIntegratorStep(
    fmi3Instance instance, fmi3Boolean noRollback, fmi3Boolean* event, fmi3Boolean* terminate) {
  *event = *terminate = fmi3False;
  return check(instance, 0);
}

fmi3Status fmi3UpdateDiscreteStates(
    fmi3Instance instance, fmi3Boolean* again, fmi3Boolean* terminate, fmi3Boolean* nominalsChanged,
    fmi3Boolean* statesChanged, fmi3Boolean* hasNextEvent, fmi3Float64* nextEvent) {
  Instance* m = instance;
  double time = m->state.value[0];
  *terminate = *nominalsChanged = *statesChanged = fmi3False;
  fmi3Status status = check(m, 0);
  *again = status < fmi3Error && remember(m, statesChanged);
  update(m);
  call(m, heatloop_next_time, time, m->state.held, nextEvent);
  *hasNextEvent = isfinite(*nextEvent);
  *nextEvent = fmax(*nextEvent, time + instant(time));
  return status;
}

fmi3Status fmi3GetNumberOfContinuousStates(fmi3Instance instance, size_t* n) {
  *n = N_STATES;
  return fmi3OK;
}

fmi3Status fmi3GetNumberOfEventIndicators(fmi3Instance instance, size_t* n) {
  *n = N_INDICATORS;
  return fmi3OK;
}

fmi3Status fmi3GetEventIndicators(fmi3Instance instance, fmi3Float64 z[], size_t n) {
  Instance* m = instance;
  update(m);
  callHeld(m, heatloop_indicators, z, N_INDICATORS);
  return fmi3OK;
}

fmi3Status fmi3EnterEventMode(fmi3Instance instance) {
  State* state = &((Instance*)instance)->state;
  if (N_MEMORY) remember(instance, NULL); /* Of a continuous variable, `pre` is its value just before the event. */
  state->inEventMode = 1;
  state->evaluated = 0;
  return fmi3OK;
}

fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance instance) {
  Instance* m = instance;
  update(m);
  m->state.inEventMode = 0;
  return fmi3OK;
}

fmi3Status fmi3Terminate(fmi3Instance instance) { return fmi3OK; }

fmi3Status fmi3SetDebugLogging(fmi3Instance instance, fmi3Boolean on, size_t n, const fmi3String categories[]) {
  return fmi3OK;
}
