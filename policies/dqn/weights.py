"""The weights file: a NumPy archive of plain arrays, with a format version. Nothing in it is pickled."""

import io
import json
import zipfile
from dataclasses import asdict

import jax
import jax.numpy as jnp
import numpy as np

from policies.dqn.network import QNetwork
from policies.dqn.settings import DQNSettings
from runtime.errors import AfegError
from runtime.storage import PathLike, check_format, read_bytes, replacing

FORMAT, VERSION = "afeg-dqn", 1
MAX_FILE_BYTES = 2**28


def _named_arrays(network: QNetwork) -> dict[str, np.ndarray]:
    leaves = jax.tree_util.tree_leaves_with_path(network)
    return {jax.tree_util.keystr(path).lstrip("."): np.asarray(leaf) for path, leaf in leaves}


def save_weights(path: PathLike, network: QNetwork, n_labels: int, settings: DQNSettings) -> None:
    header = {"format": FORMAT, "format_version": VERSION, "labels": n_labels, "settings": asdict(settings)}
    with replacing(path) as stream:
        np.savez(stream, allow_pickle=False, header=np.array(json.dumps(header)), **_named_arrays(network))


def load_weights(path: PathLike, n_labels: int) -> tuple[QNetwork, DQNSettings]:
    content = read_bytes(path, MAX_FILE_BYTES)
    try:
        archive = _opened(content)
        header = json.loads(str(archive["header"]))
        check_format(header, FORMAT, VERSION, path)
        if header["labels"] != n_labels:
            raise AfegError(f"{path} was trained with {header['labels']} labels, not {n_labels}. Train again.")
        settings = DQNSettings(**header["settings"])
        if 8 * settings.width**2 * settings.edge_width > len(content):  # the bytes of its largest array, at least
            raise ValueError("it is too short for its settings")
        return _filled(QNetwork(n_labels, settings, np.random.default_rng(0)), archive), settings
    except AfegError:
        raise
    except Exception as error:  # the archive libraries raise many kinds for a damaged file
        raise AfegError(
            f"{path} is damaged, or holds no DQN weights ({error}). Restore a copy, or train and save again."
        ) from None


def _opened(content: bytes) -> dict[str, np.ndarray]:
    """A compressed archive is refused, since it could unpack to any size."""
    if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist()) > len(content):
        raise ValueError("it is compressed")
    return dict(np.load(io.BytesIO(content), allow_pickle=False))


def _filled(blank: QNetwork, archive: dict[str, np.ndarray]) -> QNetwork:
    arrays = []
    for name, expected in _named_arrays(blank).items():
        if archive[name].shape != expected.shape or not np.isfinite(archive[name]).all():
            raise ValueError(f"{name} has the wrong shape or is not finite")
        arrays.append(jnp.asarray(archive[name], jnp.float64))
    network: QNetwork = jax.tree.unflatten(jax.tree.structure(blank), arrays)
    return network
