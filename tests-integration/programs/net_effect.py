"""Makes random calls under 'whofs run', and holds its list against what became of each file.

usage: net_effect.py LAUNCHER SOURCE SEED, in an empty directory
"""

import json
import os
import random
import signal
import subprocess
import sys

NAMES = ["a", "b", "c", "d"]
TREES = 40


def any_path(dice, tree):
    directories = [top for top, _, _ in sorted(os.walk(tree))]
    return os.path.join(dice.choice(directories), dice.choice(NAMES))


def append(path):
    with open(path, "a") as file:
        file.write("+")


def call(dice, tree):
    path, other = any_path(dice, tree), any_path(dice, tree)
    action = dice.choice([append, append, os.mkdir, os.unlink, os.rmdir, os.rename, os.rename])
    try:
        action(*([path, other] if action is os.rename else [path]))
    except OSError:
        pass


def contents():
    paths = [os.path.join(top, name) for top, _, names in os.walk(os.getcwd()) for name in names]
    return {path: open(path).read() for path in paths}


def act(seed):
    """In half of the trees whofs is stopped, so that the kernel merges its notifications."""
    dice = random.Random(seed)
    for tree in range(TREES):
        os.kill(os.getppid(), signal.SIGSTOP if tree % 2 else signal.SIGCONT)
        for _ in range(40):
            call(dice, str(tree))
    os.kill(os.getppid(), signal.SIGCONT)


def origin_of(path, listed):
    top = path
    while top != "/" and "from" not in listed.get(top, {}):
        top = os.path.dirname(top)
    return path if top == "/" else listed[top]["from"] + path[len(top):]


def check(launcher, source, seed):
    dice = random.Random("before" + seed)
    for tree in range(TREES):
        os.mkdir(str(tree))
        for _ in range(40):
            call(dice, str(tree))
    for path in contents():
        with open(path, "w") as file:
            file.write(path)
    before = contents()
    command = [launcher, "run", "--source", source, "--format", "json", "--", sys.executable, "-IS", __file__, seed]
    lines = subprocess.run(command, stderr=subprocess.PIPE, check=True).stderr.splitlines()
    objects = [json.loads(line) for line in lines]
    listed = {each["path"]: each for each in objects if each.get("change") in ("created", "modified", "renamed")}
    after = contents()
    for path, text in after.items():
        each = listed.get(path, {})
        if text.startswith("+"):
            is_right = each.get("change") == ("modified" if each.get("replaced") else "created")
        else:
            is_right = origin_of(path, listed) == text.rstrip("+") and text.endswith("+") == ("written" in each)
        if not is_right:
            print("wrong:", path, text, each.get("change"))
    for path in set(before) - {text.rstrip("+") for text in after.values()}:
        deleted = any(each.get("path") == path and each["change"] == "deleted" for each in objects)
        replaced = any(
            each.get("replaced") and path in (name, origin_of(os.path.dirname(name), listed) + name[name.rindex("/"):])
            for name, each in listed.items()
        )
        if not deleted and not replaced:
            print("not listed as lost:", path)
    for each in objects:
        if "gone" in each or "lost" in each.get("message", ""):
            print("in doubt:", each.get("path") or each["message"])
    print("checked", len(after))


if __name__ == "__main__":
    (act if len(sys.argv) == 2 else check)(*sys.argv[1:])
