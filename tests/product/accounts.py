"""In a root where the package is installed: a member of the group can drop files and ask, and nobody else can."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

from harness import Depot, activated, day, wait_for

MEMBER, STRANGER = 61001, 61002


def main(root: Path) -> None:
    def setting(unit: str, key: str) -> str:
        return str(re.findall(rf"^{key}=(.*)$", (root / "usr/lib/systemd/system" / unit).read_text(), re.MULTILINE)[0])

    user, group = map(int, re.findall(r"^replan:x:(\d+):(\d+)", (root / "etc/passwd").read_text(), re.MULTILINE)[0])
    replan, socket_path = str(root / "usr/bin/replan"), root / "replan.sock"
    depot = Depot(root / "var/lib/replan", socket_path)
    words = setting("replan.service", "ExecStart").split()[1:]
    command = [replan, *(f"{root}{word}" if word.startswith("/") else word for word in words)]

    def succeeds(account: int, *command: str | Path) -> bool:
        groups = [group] if account == MEMBER else []
        request = json.dumps(day(1, 3)).encode()
        run = subprocess.run(
            command,
            user=account,
            group=account,
            extra_groups=groups,
            umask=0o027,
            input=request,
            capture_output=True,
            check=False,
        )
        return run.returncode == 0

    with activated(socket_path) as (activation, number):
        os.chown(socket_path, user, group)
        socket_path.chmod(int(setting("replan.socket", "SocketMode"), 8))
        umask = int(setting("replan.service", "UMask"), 8)
        with depot.running(
            [*activation, *command], pass_fds=[number], user=user, group=group, extra_groups=[], umask=umask
        ):
            drop, ask = ("tee", depot.folder / "inbox/day.json"), (replan, "status", "--socket", socket_path)
            assert not succeeds(STRANGER, *drop) and not succeeds(STRANGER, *ask)
            assert succeeds(MEMBER, *drop) and succeeds(MEMBER, *ask)
            wait_for("the file to be read", (depot.folder / "done/day.json").exists)

            # As for an instance of the template, whose inbox only the daemon makes.
            (depot.folder / "inbox").rmdir()
            wait_for("a new inbox", (depot.folder / "inbox").exists)
            assert succeeds(MEMBER, "tee", depot.folder / "inbox/again.json")
            wait_for("the second file to be read", (depot.folder / "done/again.json").exists)
    print("a member of the group can drop files and ask; a stranger cannot")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
