import numpy as np
import pytest


def test_a_flat_graph_in_two_parts(cli):
    assert cli.json("check path.csv") == {
        "num_vertices": 5,
        "num_edges": 3,
        "dimension": 2,
        "total_weight": 8,
        "components": [[0, 1, 2], [8, 9]],
        "flat": True,
        "worst_cycle": None,
    }
    assert cli.rows("check path.csv")["components"] == "2, of sizes 3, 2"


def test_the_worst_cycle(cli):
    fields = cli.json("check triangle.csv")
    assert not fields["flat"]
    assert sorted(fields["worst_cycle"]["vertices"]) == [0, 1, 2]
    assert fields["worst_cycle"]["defect"] == pytest.approx(2 * np.sin(0.3 / 2))
    rows = cli.rows("check triangle.csv")
    assert (rows["flat"], rows["worst cycle"].count("->")) == ("no", 3)


def test_a_format_overrules_the_content(cli):
    assert cli.error("check path.csv --format json").startswith("path.csv, line 1: ")
