"""The `epilib` command."""

from pathlib import Path

import click

import epilib


@click.group()
@click.version_option(epilib.__version__, prog_name="epilib")
def main() -> None:
    """A hands-on course on epidemic models."""


@main.command()
@click.argument("paths", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
def refresh(paths: tuple[Path, ...]) -> None:
    """Re-execute notebooks in place, and strip their widgets so that they read well with no kernel.

    PATHS are notebooks or folders of them. Only outputs change; a notebook that fails is left alone.
    """
    from nbclient.exceptions import CellExecutionError

    from epilib.course.refresh import refresh as refresh_notebook

    notebooks = [
        found for path in paths for found in (sorted(path.glob("*.ipynb")) if path.is_dir() else [path])
    ]
    if not notebooks:
        raise click.ClickException("There is no notebook there. Try: epilib refresh notebooks")
    failures = 0
    for notebook in notebooks:
        try:
            refresh_notebook(notebook)
        except CellExecutionError as error:
            failures += 1
            click.echo(
                f"{notebook} was left as it was. A cell failed: {error.ename}: {error.evalue}", err=True
            )
        except ValueError as error:
            failures += 1
            click.echo(
                f"{notebook} was left as it was. It could not be read as a notebook: {error}", err=True
            )
        else:
            click.echo(f"Refreshed {notebook}")
    if failures:
        raise SystemExit(1)
