/* Saved states. A State holds no pointer, so its bytes are also its serialised form. */
fmi3Status fmi3GetFMUState(fmi3Instance instance, fmi3FMUState* saved) {
  if (!*saved && !(*saved = malloc(sizeof(State)))) return fail(instance, "there is no memory to save the state");
  *(State*)*saved = ((Instance*)instance)->state;
  return fmi3OK;
}

fmi3Status fmi3SetFMUState(fmi3Instance instance, fmi3FMUState saved) {
  ((Instance*)instance)->state = *(State*)saved;
  return fmi3OK;
}

fmi3Status fmi3FreeFMUState(fmi3Instance instance, fmi3FMUState* saved) {
  free(*saved);
  *saved = NULL;
  return fmi3OK;
}

fmi3Status fmi3SerializedFMUStateSize(fmi3Instance instance, fmi3FMUState saved, size_t* size) {
  *size = sizeof(State);
  return fmi3OK;
}

fmi3Status fmi3SerializeFMUState(fmi3Instance instance, fmi3FMUState saved, fmi3Byte bytes[], size_t size) {
  if (size != sizeof(State)) return fail(instance, "a serialised state has another size");
  memcpy(bytes, saved, size);
  return fmi3OK;
}

fmi3Status fmi3DeserializeFMUState(fmi3Instance instance, const fmi3Byte bytes[], size_t size, fmi3FMUState* saved) {
  if (size != sizeof(State)) return fail(instance, "a serialised state has another size");
  if (!(*saved = malloc(size))) return fail(instance, "there is no memory to save the state");
  memcpy(*saved, bytes, size);
  return fmi3OK;
}
