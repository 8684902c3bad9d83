"""How a model's classes are shown."""

from curvewise.engine import Model, natural_key


def class_order(model: Model) -> list[int]:
    """Indices of the classes: as they were given if they have an order, else with class_2 before class_10."""
    indices = list(range(len(model.classes)))
    if model.settings.ordered or model.settings.family == "ordered_probit":
        return indices
    return sorted(indices, key=lambda index: natural_key(model.classes[index]))


def is_one_class(model: Model) -> bool:
    """Whether it only accepts or rejects, so that nothing about telling classes apart applies."""
    return len(model.classes) == 1
