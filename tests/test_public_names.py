"""What the reference needs of every public name: an example that runs, shapes, and named arguments."""

import ast
import doctest
import inspect
from pathlib import Path

import pytest

from manual.definitions import definition_of, members_of, public_names
from manual.gaps import docstring_gaps, faults_of, repeated_classes
from policies.policy import Run

ARRAYS = {"ArrayLike", "Bools", "Floats", "Ints", "NDArray", "ndarray"}
FOR_PLUG_INS = {"check_backend", "check_policy", "oracle_for", "policy_for"}  # they pass **options to a constructor


def functions():
    """Public functions, and the methods and properties of public classes and of a policy's run."""
    for name, value in (public_names() | {"Run": Run}).items():
        if not inspect.isclass(value):
            yield name, definition_of(value)
            continue
        for member in members_of(value).values():
            if isinstance(member.node, ast.FunctionDef):
                yield f"{member.owner.__name__}.{member.name}", member.node


def has_bare_array(annotation):
    if isinstance(annotation, ast.Subscript) and ast.unparse(annotation.value) == "Annotated":
        return False
    if getattr(annotation, "id", getattr(annotation, "attr", None)) in ARRAYS:
        return True
    return any(map(has_bare_array, ast.iter_child_nodes(annotation)))


@pytest.mark.parametrize(
    ("annotation", "bare"),
    [('Annotated[Floats, "n K"] | None', False), ("int", False), ("tuple[int, Ints]", True), ("np.ndarray", True)],
)
def test_an_array_without_a_shape_is_noticed(annotation, bare):
    assert has_bare_array(ast.parse(annotation, mode="eval")) == bare


def test_signatures_show_the_shapes_of_their_arrays():
    lacking = {name for name, node in functions() if has_bare_array(node.args) or has_bare_array(node.returns)}
    assert sorted(lacking) == []


def test_arguments_are_named():
    assert sorted({name for name, node in functions() if node.args.kwarg} - FOR_PLUG_INS) == []


def test_every_public_name_has_an_example_that_the_tests_run(pytestconfig):
    assert "--doctest-modules" in pytestconfig.getini("addopts")
    folders = [pytestconfig.rootpath / folder for folder in pytestconfig.getini("testpaths")]
    lacking = []
    for name, value in public_names().items():
        collected = any(Path(inspect.getfile(inspect.getmodule(value))).is_relative_to(folder) for folder in folders)
        examples = doctest.DocTestParser().get_examples(ast.get_docstring(definition_of(value)) or "")
        running = [e for e in examples if not e.options.get(doctest.SKIP) and not e.source.startswith("import ")]
        if not (collected and running):
            lacking.append(name)
    assert lacking == []


def test_every_argument_return_value_and_error_is_documented():
    assert list(map(str, docstring_gaps())) == []


def test_no_two_classes_have_one_name():
    assert list(map(str, repeated_classes())) == []


def faults_in(source, *inherited):
    function = ast.parse(source).body[0]
    return list(faults_of(function, [ast.get_docstring(function) or "", *inherited]))


WHOLE = '''
def area(self, width, height, *more, unit="m") -> float:
    """Of a room.

    Args:
        width, height: of the floor. The text may go on,
            unit: and this line names no argument.
        *more: other sides.
        unit: of length.

    Returns:
        The area.

    Raises:
        AfegError: if a side is negative.
    """
    raise AfegError
'''


@pytest.mark.parametrize(
    ("old", "new", "faults"),
    [
        ("", "", []),
        ("        unit: of length.\n", "", ["Args lacks unit"]),
        ("unit: of length.", "unit:", ["Args lacks unit"]),
        ("width, height: ", "width, depth: ", ["Args lacks height", "Args has depth, which it does not take"]),
        ("Returns:", "Gives:", ["no Returns"]),
        ("Raises:", "Notes:", ["no Raises"]),
    ],
)
def test_a_gap_in_a_docstring_is_noticed(old, new, faults):
    assert faults_in(WHOLE.replace(old, new)) == faults


def test_an_override_inherits_what_it_does_not_say():
    base = ast.get_docstring(ast.parse(WHOLE).body[0])
    assert faults_in("def area(self, width) -> float: ...") == ["no docstring"]
    assert faults_in("def area(self, width) -> float: ...", base) == []
    assert faults_in("def area(self, width, depth) -> float: ...", base) == ["Args lacks depth"]
