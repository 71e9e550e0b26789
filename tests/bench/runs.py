"""Runs many campaigns in parallel, and keeps each result so that an interrupted benchmark resumes."""

import hashlib
import importlib.metadata
import json
import multiprocessing
import os
from dataclasses import asdict, dataclass
from pathlib import Path

from cases import Case, Record, campaign
from native import LIBRARY, ROOT

RESULTS = Path(os.environ.get("LABHELM_RESULTS", ROOT / "build/bench"))
PEERS = ("optuna", "botorch")


@dataclass(frozen=True)
class Run:
    case: Case
    method: str
    seed: int
    full: bool = False


def version_of(method: str) -> str:
    if method in PEERS:
        return importlib.metadata.version(method)
    return hashlib.sha256(LIBRARY.read_bytes()).hexdigest()[:12]


def perform(job: tuple[Run, Path]) -> Record:
    run, path = job
    if not path.exists():
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps(asdict(campaign(run.case, run.method, run.seed, run.full))))
        draft.rename(path)
    return Record(**json.loads(path.read_text()))


def perform_all(runs: list[Run], jobs: int) -> dict[Run, Record]:
    """Seeds go in the outer loop, so that a part of the work already covers every case."""
    folder = RESULTS / "runs"
    folder.mkdir(parents=True, exist_ok=True)
    versions = {method: version_of(method) for method in {run.method for run in runs}}
    ordered = sorted(runs, key=lambda run: run.seed)
    keys = [hashlib.sha256(f"{run} {versions[run.method]}".encode()).hexdigest()[:24] for run in ordered]
    work = [(run, folder / f"{key}.json") for run, key in zip(ordered, keys, strict=True)]
    with multiprocessing.Pool(jobs) as pool:
        return dict(zip(ordered, pool.imap(perform, work), strict=True))
