"""In-memory forms of the same eight made-up baskets. Right for all: 8 objects, 5 attributes, 11 concepts."""

import numpy as np
import pandas as pd
import polars as pl
import scipy.sparse as sp

BASKETS = [
    ["oats", "figs", "kale"],
    ["figs", "oats"],
    ["kale", "rye", "figs", "plums"],
    ["rye"],
    ["plums", "oats", "rye"],
    ["figs", "kale"],
    ["oats", "kale", "figs"],
    ["rye", "plums"],
]
ITEMS = ["figs", "kale", "oats", "plums", "rye"]
hot = pd.DataFrame([[x in r for x in ITEMS] for r in BASKETS], columns=ITEMS)
long = pd.DataFrame(
    [(f"T{i}", x, 1 + (i + j) % 3) for i, r in enumerate(BASKETS) for j, x in enumerate(r)],
    columns=["order", "item", "qty"],
)
CASES = {
    "ragged_lists": BASKETS,
    "list_of_sets": [set(r) for r in BASKETS],
    "dict_of_sets": {f"g{i}": set(r) for i, r in enumerate(BASKETS)},
    "dict_of_columns": hot.to_dict("list"),
    "series_of_lists": long.groupby("order")["item"].apply(list),
    "pandas_list_column": pd.DataFrame({"id": range(8), "items": BASKETS}),
    "pandas_tuple_column": pd.DataFrame({"id": range(8), "items": [tuple(r) for r in BASKETS]}),
    "pandas_frozenset_column": pd.DataFrame({"id": range(8), "items": [frozenset(r) for r in BASKETS]}),
    "polars_list_column": pl.DataFrame({"id": range(8), "items": BASKETS}),
    "pandas_padded": pd.DataFrame(BASKETS),
    "padded_lists_nan": [r + [np.nan] * (4 - len(r)) for r in BASKETS],
    "scipy_csr": sp.csr_matrix(hot.to_numpy()),
    "pandas_sparse_bool": hot.astype(pd.SparseDtype(bool, False)),
    "pandas_from_spmatrix": pd.DataFrame.sparse.from_spmatrix(sp.csr_matrix(hot.to_numpy()), columns=ITEMS),
    "pandas_sparse_int_names": pd.DataFrame.sparse.from_spmatrix(
        sp.csr_matrix(hot.to_numpy().astype(int)), columns=[11, 5, 70, 8, 9]
    ),
    "pandas_nullable": hot.astype("boolean").mask(~hot),
    "pandas_arrow": hot.astype("bool[pyarrow]"),
    "pandas_crosstab": pd.crosstab(long["order"], long["item"]),
    "pandas_quantities_zero": long.pivot_table(
        index="order", columns="item", values="qty", aggfunc="sum", fill_value=0
    ),
    "pandas_quantities_nan": long.groupby(["order", "item"])["qty"].sum().unstack(),
    "pandas_item_numbers_as_columns": hot.set_axis([1, 2, 3, 4, 5], axis=1),
    # Right names: 101 to 105. pandas 3 makes these labels a RangeIndex.
    "pandas_item_numbers_from_dict": pd.DataFrame({101 + k: hot[x] for k, x in enumerate(ITEMS)}),
}
# Baskets of one length. Right: 4 objects, 5 attributes, 13 concepts.
EVEN = [("oats", "figs", "kale"), ("figs", "oats", "rye"), ("kale", "figs", "plums"), ("rye", "kale", "oats")]
CASES["even_tuples"] = EVEN
