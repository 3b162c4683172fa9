/* FMI 2 Model Exchange with events: x rises and falls between 0 and 1 at `rate`, and `ticks` counts each 2.5 s. */
#include <stdlib.h>
#include "fmi2Functions.h"

typedef struct { double time, x, rate, sign; int ticks; } M;
#define SELF ((M*)c)

fmi2Component fmi2Instantiate(fmi2String n, fmi2Type t, fmi2String g, fmi2String r, const fmi2CallbackFunctions* f,
                              fmi2Boolean v, fmi2Boolean l) {
  M* m = calloc(1, sizeof(M));
  m->rate = m->sign = 1;
  return m;
}
fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference r[], size_t n, fmi2Real v[]) {
  while (n--) v[n] = r[n] == 0 ? SELF->x : r[n] == 1 ? SELF->sign * SELF->rate : SELF->rate;
  return fmi2OK;
}
fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference r[], size_t n, const fmi2Real v[]) { SELF->rate = v[0]; return fmi2OK; }
fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference r[], size_t n, fmi2Integer v[]) { v[0] = SELF->ticks; return fmi2OK; }
fmi2Status fmi2SetTime(fmi2Component c, fmi2Real t) { SELF->time = t; return fmi2OK; }
fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t n) { SELF->x = x[0]; return fmi2OK; }
fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t n) { x[0] = SELF->x; return fmi2OK; }
fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real x[], size_t n) { x[0] = 1; return fmi2OK; }
fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real d[], size_t n) { d[0] = SELF->sign * SELF->rate; return fmi2OK; }
fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real z[], size_t n) { z[0] = SELF->sign > 0 ? 1 - SELF->x : SELF->x; return fmi2OK; }
fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo* e) {
  if (SELF->sign > 0 ? SELF->x >= 1 : SELF->x <= 0) SELF->sign = -SELF->sign;
  if (SELF->time >= 2.5 * (SELF->ticks + 1)) SELF->ticks++;
  *e = (fmi2EventInfo){.nextEventTimeDefined = 1, .nextEventTime = 2.5 * (SELF->ticks + 1)};
  return fmi2OK;
}
