from napari_mtem.core.methods.registry import BY_NAME
from napari_mtem.core.values.settings import METHODS


def test_every_name_that_settings_take_has_its_method():
    assert tuple(BY_NAME) == METHODS
