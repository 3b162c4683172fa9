/* An FMI 2 or 3 FMU of either interface, whose variables and behaviour come from model.h (see mocks.py).
 * It is strict: a call that the standard forbids is an error. It lacks all functions that HeatLoop never calls.
 */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { OK, WARNING, DISCARD, ERROR };
enum { NEW, CONFIGURING, STARTING, EVENT_MODE, RUNNING };

static double v[1000], z[10], t, stop = INFINITY, next = INFINITY;
static int mode, has_stop, is_logging, is_stale, has_ended;
static void (*logger)();

static int say(int status, const char *text) {
  if (is_logging && VERSION == 2) logger(NULL, "mock", status, "all", "%s", text);
  if (is_logging && VERSION == 3) logger(NULL, status, "all", text);
  return status;
}
#define REQUIRE(condition) if (!(condition)) return say(ERROR, "mock: " #condition)

#include "model.h"

static int set_up(double start, int defined, double end) {
  t = start;
  if ((has_stop = defined)) stop = end;
  return OK;
}

static int begin(void) {
  REQUIRE(mode == STARTING);
  mode = IS_EXCHANGE ? EVENT_MODE : RUNNING;
  is_stale = 0;
  return on_start();
}

static int set_time(double time) {
  REQUIRE(time <= stop);
  t = time;
  return OK;
}

static int copy_states(double *values, size_t n, int shift, int inward) {
  REQUIRE(n == STATE_COUNT);
  for (size_t i = 0; i < n; i++)
    if (inward) v[STATES[i]] = values[i]; else values[i] = v[STATES[i] + shift];
  return OK;
}

static int get_rates(double *values, size_t n) {
  int status = compute();
  return status > WARNING ? status : copy_states(values, n, 1, 0);
}

static int get_indicators(double *values, size_t n) {
  int status = compute();
  memcpy(values, z, n * sizeof(double));
  return status;
}

static int do_step(double time, double h) {
  REQUIRE(mode == RUNNING && h > 0 && fabs(time - t) < 1e-6 && time + h <= stop);
  int status = on_step(h);
  if (!has_ended) t = time + h;
  is_stale = 0;
  return status;
}

static int update(void) {
  REQUIRE(mode == EVENT_MODE);
  compute();
  return on_event();
}

static int get_ones(double *values, size_t n) {
  while (n--) values[n] = 1;
  return OK;
}

#define EACH_VALUE for (size_t i = 0, k = 0; i < n; i++) for (int j = 0; j < size_of(r[i]); j++, k++)
#define ACCESS(get, set, type) \
  int get(void *c, const unsigned *r, size_t n, type *values) { \
    REQUIRE(!is_stale); \
    int status = compute(); \
    EACH_VALUE values[k] = (type)v[PLACES[r[i]] + j]; \
    return status; \
  } \
  int set(void *c, const unsigned *r, size_t n, const type *values) { \
    EACH_VALUE { \
      REQUIRE(is_structural(r[i]) == (mode == CONFIGURING)); \
      v[PLACES[r[i]] + j] = values[k]; \
    } \
    is_stale = !IS_EXCHANGE && mode == RUNNING; \
    return OK; \
  }

#if VERSION == 2
typedef struct { int again, has_ended, nominals, states, has_next; double next; } EventInfo;
void *fmi2Instantiate(char *name, int kind, char *guid, char *resources, void (**callbacks)(), int visible, int logging) {
  logger = callbacks[0], is_logging = logging;
  set_starts();
  return v;
}
void fmi2FreeInstance(void *c) { on_free(); }
int fmi2SetupExperiment(void *c, int has_tolerance, double tolerance, double start, int defined, double end) { return set_up(start, defined, end); }
int fmi2EnterInitializationMode(void *c) { mode = STARTING; return OK; }
int fmi2ExitInitializationMode(void *c) { return begin(); }
ACCESS(fmi2GetReal, fmi2SetReal, double)
ACCESS(fmi2GetInteger, fmi2SetInteger, int)
ACCESS(fmi2GetBoolean, fmi2SetBoolean, int)
#if IS_EXCHANGE
int fmi2SetTime(void *c, double time) { return set_time(time); }
int fmi2SetContinuousStates(void *c, double *x, size_t n) { return copy_states(x, n, 0, 1); }
int fmi2GetContinuousStates(void *c, double *x, size_t n) { return copy_states(x, n, 0, 0); }
int fmi2GetDerivatives(void *c, double *x, size_t n) { return get_rates(x, n); }
int fmi2GetEventIndicators(void *c, double *x, size_t n) { return get_indicators(x, n); }
int fmi2GetNominalsOfContinuousStates(void *c, double *x, size_t n) { return get_ones(x, n); }
int fmi2EnterEventMode(void *c) { mode = EVENT_MODE; return OK; }
int fmi2EnterContinuousTimeMode(void *c) { mode = RUNNING; return OK; }
int fmi2NewDiscreteStates(void *c, EventInfo *info) {
  int status = update();
  *info = (EventInfo){0, has_ended, 0, 1, isfinite(next), next};
  return status;
}
int fmi2CompletedIntegratorStep(void *c, int final, int *event, int *end) {
  int status = on_completed();
  *event = 0, *end = has_ended;
  return status;
}
#else
int fmi2DoStep(void *c, double time, double h, int final) { int status = do_step(time, h); return has_ended ? DISCARD : status; }
int fmi2GetBooleanStatus(void *c, int kind, int *value) { *value = has_ended; return OK; }
int fmi2GetRealStatus(void *c, int kind, double *value) { *value = t; return OK; }
#endif

#else
static void *instantiate(bool logging, void (*log)()) {
  logger = log, is_logging = logging;
  set_starts();
  return v;
}
void fmi3FreeInstance(void *c) { on_free(); }
int fmi3EnterConfigurationMode(void *c) { mode = CONFIGURING; return OK; }
int fmi3ExitConfigurationMode(void *c) { mode = NEW; return OK; }
int fmi3EnterInitializationMode(void *c, bool has_tolerance, double tolerance, double start, bool defined, double end) {
  mode = STARTING;
  return set_up(start, defined, end);
}
int fmi3ExitInitializationMode(void *c) { return begin(); }
ACCESS(fmi3GetFloat64, fmi3SetFloat64, double)
ACCESS(fmi3GetFloat32, fmi3SetFloat32, float)
ACCESS(fmi3GetInt32, fmi3SetInt32, int32_t)
ACCESS(fmi3GetUInt8, fmi3SetUInt8, uint8_t)
ACCESS(fmi3GetUInt64, fmi3SetUInt64, uint64_t)
ACCESS(fmi3GetBoolean, fmi3SetBoolean, bool)
#if IS_EXCHANGE
void *fmi3InstantiateModelExchange(char *name, char *token, char *resources, bool visible, bool logging, void *environment, void (*log)()) {
  return instantiate(logging, log);
}
int fmi3SetTime(void *c, double time) { return set_time(time); }
int fmi3SetContinuousStates(void *c, double *x, size_t n) { return copy_states(x, n, 0, 1); }
int fmi3GetContinuousStates(void *c, double *x, size_t n) { return copy_states(x, n, 0, 0); }
int fmi3GetContinuousStateDerivatives(void *c, double *x, size_t n) { return get_rates(x, n); }
int fmi3GetEventIndicators(void *c, double *x, size_t n) { return get_indicators(x, n); }
int fmi3GetNominalsOfContinuousStates(void *c, double *x, size_t n) { return get_ones(x, n); }
int fmi3EnterEventMode(void *c) { mode = EVENT_MODE; return OK; }
int fmi3EnterContinuousTimeMode(void *c) { mode = RUNNING; return OK; }
int fmi3UpdateDiscreteStates(void *c, bool *again, bool *end, bool *nominals, bool *states, bool *has_next, double *time) {
  int status = update();
  *again = *nominals = false, *states = true, *end = has_ended, *has_next = isfinite(next), *time = next;
  return status;
}
int fmi3CompletedIntegratorStep(void *c, bool final, bool *event, bool *end) {
  int status = on_completed();
  *event = false, *end = has_ended;
  return status;
}
#else
void *fmi3InstantiateCoSimulation(char *name, char *token, char *resources, bool visible, bool logging, bool events, bool early,
                                  void *references, size_t n, void *environment, void (*log)(), void *update) {
  return instantiate(logging, log);
}
int fmi3DoStep(void *c, double time, double h, bool final, bool *event, bool *end, bool *early, double *reached) {
  int status = do_step(time, h);
  *event = *early = false, *end = has_ended, *reached = t;
  return status;
}
#endif
#endif
