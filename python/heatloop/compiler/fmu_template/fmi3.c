/* FMI 3 Model Exchange around the functions that CasADi generates (model.c).
 *
 * All values lie in one array, indexed by value reference:
 *   time | states | inputs | parameters | derivatives | calculated parameters, algebraics
 * sizes.h gives their numbers, the start values and the assertions' messages.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "fmi3Functions.h"
#include "model.h"
#include "sizes.h"

enum {
  X = 1, U = X + N_STATES, P = U + N_INPUTS, DX = P + N_PARAMETERS, V = DX + N_STATES, END = V + N_VALUES
};

typedef struct {
  double value[END];
  int initializing, evaluated;
} State;

typedef struct {
  State state;
  fmi3InstanceEnvironment environment;
  fmi3LogMessageCallback log;
  double work[N_WORK + 1];
} Instance;

typedef int (*Function)(const double**, double**, casadi_int*, double*, int);

static fmi3Status fail(Instance* m, const char* message) {
  if (m->log) m->log(m->environment, fmi3Error, "logStatusError", message);
  return fmi3Error;
}

static void call(Instance* m, Function function, double* result) {
  const double* v = m->state.value;
  const double* arguments[] = {v, v + X, v + U, v + P};
  function(arguments, &result, NULL, m->work, 0);
}

static void evaluate(Instance* m) {
  double* v = m->state.value;
  if (m->state.evaluated) return;
  if (m->state.initializing) call(m, heatloop_initial, v + X);
  call(m, heatloop_derivatives, v + DX);
  call(m, heatloop_values, v + V);
  m->state.evaluated = 1;
}

static fmi3Status check(Instance* m) {
  double holds[N_ASSERTIONS + 1];
  call(m, heatloop_checks, holds);
  for (int i = 0; i < N_ASSERTIONS; i++)
    if (!holds[i]) return fail(m, ASSERTIONS[i]);
  return fmi3OK;
}

const char* fmi3GetVersion(void) { return fmi3Version; }

fmi3Status fmi3Reset(fmi3Instance instance) {
  State* state = &((Instance*)instance)->state;
  memset(state, 0, sizeof *state);
  memcpy(state->value + U, STARTS, (DX - U) * sizeof(double));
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
  evaluate(m);
  m->state.initializing = 0;
  return check(m);
}

fmi3Status fmi3GetFloat64(
    fmi3Instance instance, const fmi3ValueReference references[], size_t n, fmi3Float64 values[], size_t nValues) {
  Instance* m = instance;
  evaluate(m);
  for (size_t i = 0; i < n; i++) {
    if (references[i] >= END) return fail(m, "unknown value reference");
    values[i] = m->state.value[references[i]];
  }
  return fmi3OK;
}

fmi3Status fmi3SetFloat64(
    fmi3Instance instance, const fmi3ValueReference references[], size_t n, const fmi3Float64 values[],
    size_t nValues) {
  Instance* m = instance;
  for (size_t i = 0; i < n; i++) {
    if (references[i] < X || references[i] >= (m->state.initializing ? DX : P))
      return fail(m, "this variable cannot be set, or not after initialization");
    m->state.value[references[i]] = values[i];
  }
  m->state.evaluated = 0;
  return fmi3OK;
}

fmi3Status fmi3SetContinuousStates(fmi3Instance instance, const fmi3Float64 x[], size_t n) {
  Instance* m = instance;
  memcpy(m->state.value + X, x, N_STATES * sizeof(double));
  m->state.evaluated = 0;
  return fmi3OK;
}

fmi3Status fmi3GetContinuousStates(fmi3Instance instance, fmi3Float64 x[], size_t n) {
  Instance* m = instance;
  if (m->state.initializing) evaluate(m);
  memcpy(x, m->state.value + X, N_STATES * sizeof(double));
  return fmi3OK;
}

fmi3Status fmi3GetContinuousStateDerivatives(fmi3Instance instance, fmi3Float64 dx[], size_t n) {
  Instance* m = instance;
  if (m->state.initializing) evaluate(m);
  call(m, heatloop_derivatives, dx);
  return fmi3OK;
}

fmi3Status fmi3GetNominalsOfContinuousStates(fmi3Instance instance, fmi3Float64 nominals[], size_t n) {
  memcpy(nominals, NOMINALS, N_STATES * sizeof(double));
  return fmi3OK;
}

fmi3Status fmi3CompletedIntegratorStep(
    fmi3Instance instance, fmi3Boolean noRollback, fmi3Boolean* event, fmi3Boolean* terminate) {
  *event = *terminate = fmi3False;
  return check(instance);
}

fmi3Status fmi3UpdateDiscreteStates(
    fmi3Instance instance, fmi3Boolean* again, fmi3Boolean* terminate, fmi3Boolean* nominalsChanged,
    fmi3Boolean* statesChanged, fmi3Boolean* hasNextEvent, fmi3Float64* nextEvent) {
  *again = *terminate = *nominalsChanged = *statesChanged = *hasNextEvent = fmi3False;
  return fmi3OK;
}

fmi3Status fmi3GetNumberOfContinuousStates(fmi3Instance instance, size_t* n) {
  *n = N_STATES;
  return fmi3OK;
}

fmi3Status fmi3GetNumberOfEventIndicators(fmi3Instance instance, size_t* n) {
  *n = 0;
  return fmi3OK;
}

fmi3Status fmi3GetEventIndicators(fmi3Instance instance, fmi3Float64 z[], size_t n) { return fmi3OK; }
fmi3Status fmi3EnterEventMode(fmi3Instance instance) { return fmi3OK; }
fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance instance) { return fmi3OK; }
fmi3Status fmi3Terminate(fmi3Instance instance) { return fmi3OK; }

fmi3Status fmi3SetDebugLogging(fmi3Instance instance, fmi3Boolean on, size_t n, const fmi3String categories[]) {
  return fmi3OK;
}
