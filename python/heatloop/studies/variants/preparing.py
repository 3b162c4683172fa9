"""From a case's variants to what can be run."""

from heatloop.case.setup import PlantChoice, Setup
from heatloop.controllers.choice import strategy_for
from heatloop.errors import InputError, at, under
from heatloop.strategy import Strategy
from heatloop.studies.execution import plan_for, set_up
from heatloop.studies.loading import Case, document_of, load_case, settings_of
from heatloop.studies.variants.keys import VariantSection


def prepared(case: Case, plant: PlantChoice) -> dict[str, tuple[Setup, Strategy]]:
    found = {}
    for name, section in settings_of(case).variants.items():
        with at(f"{case.path.name}: variants.{name}"):
            setup = set_up(_version(case, section), plant)
            is_plan = section.controller == "plan"
            found[name] = setup, plan_for(setup, None) if is_plan else strategy_for(setup, section.controller)
    problems = [setup.problem for setup, _ in found.values()]
    with at(case.path.name), under("variants"):
        if len({(problem.stop - problem.start, problem.currency) for problem in problems}) > 1:
            raise InputError("all must have the same duration and currency, or their costs could not be compared.")
    return found


def _version(case: Case, section: VariantSection) -> Case:
    """What the caller has changed in the case, as with --set, is changed in another file too."""
    if not section.case:
        return case.with_values(section.set)
    own, other = document_of(case), load_case(section.case)
    name, lent = section.controller, {}
    if name in settings_of(case).controllers and name not in settings_of(other).controllers:
        lent[f'controllers."{name}"'] = own.tables["controllers"][name]
    changes = {key: value for key, value in own.changes.items() if not key.startswith(("variants", "controllers"))}
    return other.with_values(changes | lent | section.set)
