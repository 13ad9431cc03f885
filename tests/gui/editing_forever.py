"""The window on a recording, edited at random until it is killed. It prints each version that it makes and saves."""

import hashlib
import random
import sys
import time
from pathlib import Path

from PySide6.QtWidgets import QApplication

from tests.gui.driver import Driver


def digest(annotation):
    return hashlib.sha256(repr((annotation.marks, annotation.rejected_s)).encode()).hexdigest()


def wait_until(condition, timeout):
    while not condition():
        QApplication.processEvents()
        time.sleep(0.001)


def main(path, seed):
    application = QApplication([])
    app, chance = Driver(wait_until), random.Random(seed)
    app.open(path)

    def acknowledge():
        if app.window.status.saving.text() == "Saved":
            print("saved", digest(app.session.annotation), flush=True)

    # Printed before the edit is handed to the saving thread, so that the test knows every version that may be on disk.
    save = app.session.save
    app.session.save = lambda: (print("made", digest(app.session.annotation), flush=True), save())
    app.session.save_changed.connect(acknowledge)
    print("made", digest(app.session.annotation), flush=True)
    while True:
        app.click(app.at(chance.uniform(0.1, 5.9)))
        app.keys(*chance.choice([(), ("Alt+Right", "Del"), ("Alt+Right", "Right"), ("Ctrl+Z",)]))
        time.sleep(chance.uniform(0, 0.01))
        application.processEvents()


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
