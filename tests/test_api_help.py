"""What help() and an editor say of the Python functions is complete and true."""

import doctest
import inspect
import pydoc

import connected_reserves as reserves
import pytest

FUNCTIONS = [name for name in reserves.__all__ if name.islower()]


def test_importing_everything():
    names = {}
    exec("from connected_reserves import *", names)
    assert names["select_reserve"] is reserves.select_reserve and "classFactory" not in names
    assert set(reserves.__all__) <= set(names) & set(dir(reserves))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_runs_and_prints_what_it_says(name):
    example = doctest.DocTestParser().get_doctest(getattr(reserves, name).__doc__, {}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert not failed and attempted >= 2
    assert any(f"reserves.{name}(" in line.source for line in example.examples)


def test_help_gives_each_function_its_own_options():
    def text(function):
        return " ".join(pydoc.render_doc(function, renderer=pydoc.plaintext).split())

    assert "max_pieces : int, default 1 " in text(reserves.select_reserve)
    assert "max_pieces : int, default 30 " in text(reserves.cost_of_connection)
    assert "connection : Literal['pieces', 'existing', 'islands', 'any'] | int" in text(reserves.select_reserve)
    assert "budget : float " in text(reserves.maximise_coverage) and "budget :" not in text(reserves.select_reserve)
    assert "select_reserve(frame: GeoDataFrame" in text(reserves).replace("( ", "(")  # Python 3.13 wraps it


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_defaults_that_help_shows_are_the_real_ones(name, monkeypatch):
    """The example prints the same when every default is passed in so many words."""
    function = getattr(reserves, name)

    def with_defaults(*arguments, **options):
        bound = inspect.signature(function).bind(*arguments, **options)
        bound.apply_defaults()
        return function(*bound.args, **bound.kwargs)

    monkeypatch.setitem(vars(reserves), name, with_defaults)
    example = doctest.DocTestParser().get_doctest(function.__doc__, {}, name, None, None)
    assert not doctest.DocTestRunner().run(example).failed
