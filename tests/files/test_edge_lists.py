import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.files.reading import read_graph
from qml_transport.files.writing import write_graph
from tests.cases import H

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RY = np.array([[np.cos(0.15), -np.sin(0.15)], [np.sin(0.15), np.cos(0.15)]])


@pytest.mark.parametrize(
    "content",
    [
        "source,target,weight,gate\na,b,1.5,H\nc,b,2,RY(0.3)\n",
        "source target weight gate\na  b\t1.5 H # first\n c b 2 RY( 0.6 / 2 )",
        "source\ttarget\tweight\tgate\na\tb\t1,5\tH\nc\tb\t2\tRY(0,3)\n",
        "source\t\ttarget\tweight\tgate\na\t\t\tb\t1.5\tH\nc\tb\t2\tRY(0.3)\n",
        "sep=;\nSource;TARGET;Weight;Gate;;\na;b;1,5;H;;\n;;;;;\nc;b;2;RY(0,3);;\n",
        "My source and target list\n\n# a note\nGate, To, From, Weight\nH, b, a, 1.5\n"
        "# more\n\nRY(0.3), b, c, 2\n",
        '"source","target","weight","gate"\n"a" , "b","1,5","H"\n"c","b","2","RY(0.3)" \n',
        ",source,target,weight,gate\n0,a,b,1.5,H\n1,c,b,2,RY(0.3)\n",
        "# no header\na b 1.5 H\nc b 2 RY(0.3)",
        "# source target weight gate\na b 15e-1 H\nc b +2 RY(0.3)\n",
        "source,target,weight,gate\na,b,1.5,H\nsource,target,weight,gate\nc,b,2,Rot(0,0.3,0)\n",
    ],
)
def test_ways_to_save_one_graph(saved, content):
    graph = read_graph(saved(content))
    assert graph.edges == [("a", "b"), ("c", "b")]
    assert graph.weights.tolist() == [1.5, 2]
    assert np.allclose(graph.matrices, [H, RY])


def test_plain_integers_become_ints(saved):
    graph = read_graph(saved("source,target,gate\n2,1,H\n0,1,I\n-5,6989586621679009793,X\n"))
    assert graph.vertices == (-5, 0, 1, 2, 6989586621679009793)
    assert qt.TransportProblem(graph, 0, 2).classical_overlap() == pytest.approx(0.5)


@pytest.mark.parametrize(
    "name", ["008", "1e3", "NA", "1.0", "+1", "-0", "None", "٣", "a b", "a,b", "#1", "a\n\n#b"]
)
def test_other_names_stay_text(saved, name):
    assert read_graph(saved(f'source,target,gate\n"{name}",7,H\n')).vertices == (name, "7")


def test_angles_turn_the_plane_and_phases_multiply(saved):
    rows = "\n0,1,pi/2\n1,2,90deg\n"
    assert np.allclose(read_graph(saved("source,target,angle" + rows)).matrices, [[0, -1], [1, 0]])
    phases = read_graph(saved("source,target,phase" + rows))
    assert phases.dimension == 1
    assert np.allclose(phases.matrices, 1j)


def test_two_qubit_gates(saved):
    graph = read_graph(saved("source,target,gate\n0,1,CNOT\n1,2,H[1]\n2,3,I\n"))
    assert np.allclose(graph.matrices, [np.eye(4)[[0, 1, 3, 2]], np.kron(np.eye(2), H), np.eye(4)])


def test_reading_in_a_circuit_queues_nothing(saved):
    with qp.queuing.AnnotatedQueue() as queue:
        read_graph(saved("source,target,gate\n0,1,S @ H\n"))
    assert not queue


@pytest.mark.parametrize(
    "content",
    [
        "source;target;weight;angle\n0;1;1,250;0\n",
        "source;target;weight;angle\n0;1;1.250;0\n",
        "source target weight angle\n0 1 1,250 0,5\n",
    ],
)
def test_three_decimals(saved, content):
    assert read_graph(saved(content)).weights.tolist() == [1.25]


def test_what_is_left_out_is_announced(saved):
    with pytest.warns(UserWarning, match="Ignored the columns 'wieght'"):
        read_graph(saved("source,target,wieght,gate\n0,1,2,H\n"))
    with pytest.warns(UserWarning, match="'1.0' and '1' are two vertices"):
        read_graph(saved("source,target,gate\n0,1.0,H\n1,2.0,H\n"))
    with pytest.warns(UserWarning, match="look like edges: 1, the first on line 3"):
        read_graph(saved("source,target,gate\n0,1,H\n#1,#2,H\n"))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("c,c,1,H", r"\('c', 'c'\) is a self-loop"),
        ("b,c,-1,H", "positive"),
        ("b,c,1e999,H", "finite"),
        ("b,c,NaN,H", "not a number"),
        ('b,c,"1,250",H', "1.25 or 1250"),
        ("b,c,,H", "no weight"),
        ("b,c,1", "cut short"),
        ("b,c,1,5,H", "5 cells"),
        ("b,c,1,Q", "Unknown gate 'Q'"),
        ('"b,c,1,H', "quotation mark"),
    ],
)
def test_bad_rows(refused, row, cause):
    refused(f"source,target,weight,gate\n\na,b,1,H\n{row}\nd,e,1,H\n", 4, cause)


def test_bad_tables(refused):
    refused("0,1,0.5\n", None, "no header")
    refused("source,target,angle\n0,1,(1.571)\n", 2, "Cannot read the angle")
    refused("# note\nsource,target,weight\n0,1,2\n", 2, "Missing label")
    refused("source,target,gate,angle\n0,1,H,0\n", 1, "gate and angle")
    refused("source,target,gate,Target\n0,1,H,2\n", 1, "Two columns")
    refused("source,target,gate\n", 1, "No edge")
    refused("0,1,H\n1,2,X\nsource,target,gate\nx,y,H\n", 1, "header is on line 3")
    refused("source,target,gate\n0,1,CNOT\n1,2,H\n", 3, "Mixed sizes")
    refused("source;target;weight;gate\n0;1;0,5;H\n1;2;1.250;H\n", 3, "1.25 or 1250")
    refused("source,target,gate\n0,1,H\n", None, "Only pose graphs", weights="information")


def two_edges(labels, vertices=(0, 1, 2), **options):
    return qt.ConnectionGraph.from_arrays(
        [0, 2], [1, 1], labels, [1 / 3, 1.125], vertices=vertices, **options
    )


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".txt"])
@pytest.mark.parametrize(
    "graph",
    [
        two_edges([qp.H(0), qp.Rot(0.1, 1 / 3, -2e-9, 0)], ["007", 'a "b", c', "#é"]),
        two_edges([qp.CNOT([1, 0]), qp.adjoint(qp.S(1)) @ qp.H(0)]),
        two_edges([RY, RY.T]),
        two_edges([1j, np.exp(2j)]),
        two_edges([1, -1], [2, 1, 0]),
        two_edges([1, -1], ["0", "1", "2"]),
        two_edges([1, -1], [-5, "-x", "'a"]),
        two_edges([1, -1], ["1.00", "2.00", "3.00"]),
        qt.ConnectionGraph.from_gauge(nx.path_graph(2), [qp.RX(1, 0), qp.T(0)]),
    ],
)
def test_round_trip(tmp_path, graph, suffix):
    write_graph(graph, tmp_path / f"graph{suffix}")
    copy = read_graph(tmp_path / f"graph{suffix}")
    assert (list(copy.vertices), copy.edges) == (list(graph.vertices), graph.edges)
    assert np.array_equal(copy.weights, graph.weights)
    assert np.abs(copy.matrices - graph.matrices).max() <= 1e-15


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (two_edges([1, 1], range(4)), "isolated vertex 3"),
        (two_edges([1, 1], [(0, 0), 1, 2]), "neither a str nor an int"),
        (two_edges([1, 1], ["a ", "b", "c"]), "name 'a ' would change"),
        (two_edges([H, H]), "rotations of the plane only"),
        (two_edges([np.eye(3)] * 2), "k = 3"),
        (two_edges([qp.H(0)] * 2, label_wires=[0, 1]), "k = 4"),
        (two_edges([qp.H(0), H]), "no spelling for QubitUnitary"),
    ],
)
def test_a_lossy_edge_list_is_refused(saved, graph, cause):
    path = saved("old", "graph.csv")
    with pytest.raises(qt.TransportError, match=f"JSON.*{cause}"):
        write_graph(graph, path)
    assert path.read_text() == "old"


@pytest.mark.parametrize("cell", ["1,250.5", "1.250,5", "1 250,5", "1\N{NO-BREAK SPACE}250.5"])
def test_thousands_separators_that_leave_no_doubt(saved, cell):
    assert read_graph(saved(f"u;v;weight;gate\n0;1;{cell};H\n")).weights.tolist() == [1250.5]


@pytest.mark.parametrize(("sure", "doubtful"), [("1,250.5", "2,000"), ("1.250,5", "2.000")])
def test_a_thousands_separator_is_not_taken_for_the_decimal_mark(refused, sure, doubtful):
    refused(f"u;v;weight;gate\n0;1;{sure};H\n1;2;{doubtful};H\n", 3, "2.0 or 2000")
