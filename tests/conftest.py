"""What holds for the whole suite: how property tests run, and the order of the files."""

from hypothesis import HealthCheck, Phase, settings

# The same examples on every run, and no check that depends on the machine's speed. Shrinking a long run of orders can
# take minutes, so it is left for whoever has a failure to study: pytest --hypothesis-profile shrink
settings.register_profile(
    "shrink",
    settings.get_profile("default"),
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
    max_examples=150,
)
settings.register_profile("quick", settings.get_profile("shrink"), phases=[Phase.explicit, Phase.generate])
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    """`make test` hands out whole files in this order. The engine's are short, so they go last, to even out the end."""
    items.sort(key=lambda item: item.path.parent.name == "matching")
