import numpy as np

from polsar_toolbox.core.classes.legend import MapClass, shades


def test_two_classes_of_one_mechanism_are_not_both_blue():
    bright, dark = (MapClass(0, "", each).rgb for each in shades(["surface"] * 2, np.array([5, 1]), np.ones(2)))
    assert np.argmax(dark) == 2 and np.argmax(bright) == 1
