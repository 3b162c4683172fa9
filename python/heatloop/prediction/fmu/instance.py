"""An instance of the FMU that can be taken back to where it has been, with a check that it is the same there."""

import contextlib
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from fmpy.fmi1 import FMICallException

from heatloop.data.series import INSTANT, Array
from heatloop.errors import listing
from heatloop.plant import binary
from heatloop.plant.access import Access
from heatloop.plant.experiment import FATAL, Experiment, Listener, Stopped
from heatloop.plant.interface import Port
from heatloop.plant.model_exchange import ModelExchange
from heatloop.plant.simulation import initialise

_MOST_MARKS = 200_000
"""More than the few courses that the optimiser holds of its longest horizon."""
_MOST_SAVED_BYTES = 5e8
_OUTPUT_ALIAS = "_D_outputAlias_"
"""OpenModelica puts this before the name of a state that is also an output."""
_SAME, _SAME_OF_LARGEST = 1e-5, 1e-7
"""Relative to a value, and to the largest that it has been. An FMU solves its algebraic loops only so closely."""


class Unusable(Stopped):
    """No other trial would fare better."""


@dataclass(frozen=True)
class Offer:
    """What the FMU has beyond its experiment."""

    free: Sequence[Port]
    """The parameters that follow the inputs in each vector of them."""
    states: Sequence[Port]
    discretes: Sequence[Port]
    variables: int
    saves_states: bool
    gives_derivatives: bool
    derivatives: Sequence[int]
    """Their value references."""


@dataclass
class Mark:
    """Where a simulation has arrived."""

    time: float
    states: Array
    inputs: Array
    saved: Any
    continuous: Array
    """The rates and the outputs."""
    discrete: Array
    is_after_events: bool
    """Whether the FMU had any of its own on the way here."""


class Instance:
    """To go back, it restores a saved state, or sets the states, or initialises the FMU again at that time.

    It keeps to the first of these ways after which rates, outputs and discrete variables are as they were.
    """

    def __init__(self, experiment: Experiment, offer: Offer, listener: Listener) -> None:
        self._experiment, self._offer, self._listener = experiment, offer, listener
        self.continuous_inputs = [
            i for i, port in enumerate(experiment.inputs) if port.is_real and not port.is_discrete
        ]
        self._instantiate()
        self._ways: list[Callable[[Mark], None]] = [self._initialise_at]
        if not offer.free:  # Only initialising changes a parameter.
            self._ways[:0] = [self._restore] * offer.saves_states + [self._set_states]
        self._marks: OrderedDict[tuple[int, bytes], Mark] = OrderedDict()
        self._room = int(min(_MOST_MARKS, _MOST_SAVED_BYTES / (32 * offer.variables)))
        self.anchor: Mark | None = None
        """A state that no simulation has reached, as an estimate is, takes its discrete memory from here."""
        self._standing: Mark | None = None
        self._is_sound, self._parameters = False, np.empty(0)
        self._largest: Array | float = 0.0
        self.lost: list[str] = []
        """The discrete variables that going back has changed, with no effect that could be seen."""

    @property
    def stepper(self) -> ModelExchange:
        assert self._stepper
        return self._stepper

    @contextlib.contextmanager
    def trial(self) -> Iterator[None]:
        """After a failure, the standard asks for a reset."""
        try:
            yield
        except FMICallException as error:
            self._is_sound, self._standing = False, None
            kind = Unusable if error.status >= FATAL else Stopped
            raise kind(f"it reported an error in {error.function}") from None
        except Stopped:
            self._is_sound, self._standing = False, None
            raise

    def begin(self, time: float, inputs: Array) -> Mark:
        self._initialise(time, inputs)
        self.anchor = self.mark(inputs)
        return self.anchor

    def found(self, time: float, states: Array) -> Mark | None:
        return self._marks.get(_key(time, states))

    def go_to(self, time: float, states: Array, inputs: Array, moved: Array | float = 0.0) -> None:
        """With the memory that it had at `states`, but with these `moved`."""
        mark = self.found(time, states) or self.anchor
        assert mark
        if mark is not self._standing:
            self._go_back(mark)
        self.put(time, states + moved, inputs)

    def put(self, time: float, states: Array, inputs: Array) -> None:
        count = len(self._experiment.inputs)
        self._standing = None
        if not np.array_equal(inputs[count:], self._parameters):
            self._initialise(time, inputs)
        self.stepper.jump(time, states if len(states) else np.zeros(1), inputs[:count].tolist())

    def change(self, inputs: Array) -> None:
        self.stepper.change(inputs[: len(self._experiment.inputs)].tolist())

    def nudge(self, inputs: Array) -> None:
        """Set the continuous inputs with no event, so that each switch stays as it is."""
        self._continuous_inputs.write(inputs[self.continuous_inputs].tolist())

    def states(self) -> Array:
        return self.stepper.equations.states()[: len(self._offer.states)]

    def continuous(self) -> Array:
        """The rates and the outputs. Once it has given its rates, OpenModelica no longer updates the outputs."""
        outputs = self.outputs.read()
        return np.append(self.stepper.equations.rates()[: len(self._offer.states)], outputs)

    def mark(self, inputs: Array) -> Mark:
        """The state is saved before an event that is due, so that a sampler can still read the next inputs."""
        stepper, states = self.stepper, self.states()
        saved, is_due, is_after_events = self._save(), stepper.awaits_inputs, stepper.own_events > 0
        if is_due:
            self.put(stepper.time, states, inputs)
        mark = Mark(stepper.time, states, inputs, saved, *self._signs(), is_after_events)
        self._largest = np.fmax(self._largest, np.abs(mark.continuous))
        self._standing = None if is_due and saved is not None else mark
        key = _key(mark.time, states)
        self._drop(self._marks.pop(key, None))
        self._marks[key] = mark
        if len(self._marks) > self._room:
            self._drop(self._marks.popitem(last=False)[1])
        return mark

    def require_no_delay(self, mark: Mark) -> None:
        """A saved state may hold one, but no slope would show it. Initialising again empties it."""
        self._initialise_at(mark)
        changed, lost = self._differences(mark)
        if changed and not lost:
            raise Unusable(_memory_message(changed, lost, mark.time))

    def close(self) -> None:
        if self._stepper:
            self._stepper.close()

    def _signs(self) -> tuple[Array, Array]:
        return self.continuous(), np.array(self._discretes.read(), dtype=float)

    def _go_back(self, mark: Mark) -> None:
        while True:
            way, is_last = self._ways[0], len(self._ways) == 1
            if not self._is_sound and not is_last:
                self._initialise(mark.time, mark.inputs)
            try:
                way(mark)
                changed, lost = self._differences(mark)
            except (FMICallException, Stopped) as error:
                if is_last or getattr(error, "status", 0) >= FATAL:
                    raise
                self._is_sound, changed, lost = False, ["all"], []
            if not changed and (is_last or not lost):
                self.lost = self.lost or lost
                if way == self._restore:  # The check has let pass an event that may have been due.
                    self._set_saved(mark)
                return
            if is_last:
                raise Unusable(_memory_message(changed, lost, mark.time))
            self._ways.pop(0)

    def _differences(self, mark: Mark) -> tuple[list[str], list[str]]:
        """The rates and outputs that are not as they were, and the discrete variables."""
        continuous, discrete = self._signs()
        offer, allowed = self._offer, _SAME * np.abs(mark.continuous) + _SAME_OF_LARGEST * self._largest
        changed = np.flatnonzero(np.abs(continuous - mark.continuous) > allowed)
        lost = np.flatnonzero(np.abs(discrete - mark.discrete) > _SAME * np.abs(mark.discrete))
        if not len(changed) and not len(lost):
            return [], []
        names = [f"der({port.variable.name.removeprefix(_OUTPUT_ALIAS)})" for port in offer.states]
        names += [port.variable.name for port in self._experiment.outputs]
        return [names[i] for i in changed], [offer.discretes[i].variable.name for i in lost.tolist()]

    def _restore(self, mark: Mark) -> None:
        self._set_saved(mark)
        self._set_states(mark)

    def _set_states(self, mark: Mark) -> None:
        self.put(mark.time, mark.states, mark.inputs)

    def _initialise_at(self, mark: Mark) -> None:
        self._initialise(mark.time, mark.inputs)
        self._set_states(mark)

    def _save(self) -> Any:
        if self._ways[0] == self._restore:
            try:
                return self.fmu.getFMUState() if self._experiment.binary.is_fmi3 else self.fmu.getFMUstate()
            except (FMICallException, binary.Missing):  # OpenModelica offers this, and then refuses between events.
                self._ways.pop(0)
        return None

    def _set_saved(self, mark: Mark) -> None:
        if mark.saved is None:
            raise Stopped("the saved state is gone")
        (self.fmu.setFMUState if self._experiment.binary.is_fmi3 else self.fmu.setFMUstate)(mark.saved)

    def _drop(self, mark: Mark | None) -> None:
        if mark and mark.saved is not None and mark is not self.anchor:
            (self.fmu.freeFMUState if self._experiment.binary.is_fmi3 else self.fmu.freeFMUstate)(mark.saved)
            mark.saved = None

    def _instantiate(self) -> None:
        experiment, is_fmi3 = self._experiment, self._experiment.binary.is_fmi3
        self.fmu, self._is_new = binary.instantiate(experiment.binary, self._listener), True
        self._continuous_inputs = Access(self.fmu, [experiment.inputs[i] for i in self.continuous_inputs], is_fmi3)
        self.outputs = Access(self.fmu, experiment.outputs, is_fmi3)
        self._discretes = Access(self.fmu, self._offer.discretes, is_fmi3)
        self._stepper: ModelExchange | None = None

    def _reset(self) -> None:
        """An FMU that cannot be reset gets a new instance, to which no saved state belongs."""
        try:
            self.fmu.reset()
        except (FMICallException, binary.Missing):
            self.close()
            binary.free(self.fmu, self._experiment.binary)
            self._instantiate()
            for mark in filter(None, (*self._marks.values(), self.anchor)):
                mark.saved = None

    def _initialise(self, time: float, inputs: Array) -> None:
        experiment, count = self._experiment, len(self._experiment.inputs)
        if not self._is_new:
            self._reset()
        self._is_new, self._standing, self._parameters = False, None, inputs[count:].copy()
        parameters = dict(experiment.parameters) | dict(zip(self._offer.free, inputs[count:].tolist(), strict=True))
        experiment = replace(experiment, start=time, parameters=list(parameters.items()))
        initialise(self.fmu, experiment, inputs[:count].tolist())
        if self._stepper:
            self._stepper.start_over(time)
        else:
            self._stepper = ModelExchange(self.fmu, experiment)
        self._is_sound = True


def _key(time: float, states: Array) -> tuple[int, bytes]:
    return round(time / (100 * INSTANT)), states.tobytes()


def _memory_message(changed: list[str], lost: list[str], time: float) -> str:
    cause = (
        f"It remembers {listing(lost)}, and cannot be given that back"
        if lost
        else "It has a delay or some other memory. Write a delay as a chain of volumes"
    )
    return (
        f"it cannot be restarted from its states: taken back to {time:g} s, it gives another {listing(changed)}. "
        f"{cause}. Keep such parts in the [plant], and leave them out of the [model]"
    )
