"""The figures of the paper's Tables 5 to 10. They are from another machine, and from data that is not published."""

from typing import NamedTuple

MACHINE = "a 32-core AMD EPYC 9354"


class Seconds(NamedTuple):
    """The times of the paper's own method, and of its two plain baselines."""

    hecc: float
    tem: float
    tia: float


class Dataset(NamedTuple):
    objects: int
    attributes: int
    concepts: int
    density: float


class Stages(NamedTuple):
    reading: float
    encryption: float
    processing: float
    concepts: float


# Table 5, in the order of the paper's Datasets 1 to 7.
DATASETS = {
    "mushroom": Dataset(8_124, 18, 208, 0.2337),
    "nursery": Dataset(12_960, 12, 630, 0.2712),
    "energy": Dataset(19_735, 15, 4_485, 0.4677),
    "letter": Dataset(20_000, 22, 1_373, 0.0602),
    "adult": Dataset(48_842, 20, 1_270, 0.0963),
    "network": Dataset(53_413, 14, 4_410, 0.3602),
    "health": Dataset(253_680, 21, 5_349, 0.2238),
}
# Table 6
BY_DATASET = {
    "mushroom": Seconds(41.07, 217.34, 46),
    "nursery": Seconds(4.84, 40.82, 356),
    "energy": Seconds(34.98, 53.58, 6_486),
    "letter": Seconds(1_715.39, 9_525.67, 2_216),
    "adult": Seconds(1_227.63, 3_676.85, 4_495),
    "network": Seconds(44.54, 77.08, 45_658),
    "health": Seconds(14_925.14, 75_869.60, 1_296_000),
}
# Table 7
BY_OBJECTS = {
    10_000: Seconds(8.64, 24.00, 219),
    20_000: Seconds(20.24, 49.21, 1_104),
    30_000: Seconds(31.17, 73.77, 3_028),
    40_000: Seconds(42.35, 97.22, 6_161),
    50_000: Seconds(55.87, 122.88, 10_825),
}
# Table 8
BY_ATTRIBUTES = {
    14: Seconds(55.03, 57.60, 10_825),
    16: Seconds(200.04, 258.34, 12_030),
    18: Seconds(536.23, 1_147.96, 11_954),
    20: Seconds(955.45, 5_006.16, 11_612),
    22: Seconds(1_214.63, 21_932.20, 12_297),
}
# Table 9
BY_DENSITY = {
    0.06: Seconds(54.23, 123.54, 8_545),
    0.07: Seconds(54.36, 125.24, 9_514),
    0.08: Seconds(54.38, 123.02, 9_635),
    0.09: Seconds(54.45, 122.96, 10_078),
    0.10: Seconds(54.76, 125.41, 10_825),
}
# Table 10, whose totals are the HECC times of Table 6.
STAGES = {
    "mushroom": Stages(0.01, 3.02, 38.25, 0.006),
    "nursery": Stages(0.01, 3.21, 1.15, 0.003),
    "energy": Stages(0.02, 6.11, 22.90, 5.48),
    "letter": Stages(0.03, 9.08, 1_705.80, 0.019),
    "adult": Stages(0.03, 20.32, 1_206.80, 0.017),
    "network": Stages(0.05, 15.44, 28.22, 0.243),
    "health": Stages(0.21, 109.89, 14_813.85, 0.223),
}
