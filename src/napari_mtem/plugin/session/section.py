"""The base of every group of controls."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from magicgui.widgets import CheckBox, Container, PushButton, Widget
from qtpy.QtGui import QAction
from qtpy.QtWidgets import QComboBox, QMenu, QPushButton, QSizePolicy, QWidget

from napari_mtem.core.values.errors import MtemError
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Action, Tool, is_offered, use
from napari_mtem.plugin.session.widgets import BLUE_WHEN_DOWN, NARROW, native_of, row, text
from napari_mtem.plugin.session.workspace import Workspace


def _title_of(action: Action) -> str:
    return f"{action.title} ({action.key})" if action.key else action.title


class Section(Container):
    """A group of controls. It shows the workspace's state in `refresh`, and changes it only when the user acts."""

    needs_fragment = True

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(labels=False)
        self.workspace = workspace
        self.app = workspace.app
        self._is_refreshing = False
        self._owned: list[Widget] = []  # Qt holds only the native half of a magicgui widget
        self._offered: list[tuple[Action, QPushButton | QAction]] = []
        self._menus: dict[QPushButton, list[Action]] = {}
        self.margins = (0, 0, 0, 0)
        self.native.layout().setSpacing(5)

    def add(self, *widgets: Widget | QWidget) -> None:
        """Add one row."""
        self.native.layout().addWidget(native_of(widgets[0]) if len(widgets) == 1 else row(*widgets))

    def heading(self, title: str) -> None:
        self.native.layout().addSpacing(6)
        self.add(text(title, bold=True))

    def action(self, function: Callable[..., Any]) -> Callable[..., None]:
        """Return `function` as a slot, which does nothing while refreshing and reports bad input in words."""

        def act(*arguments: Any) -> None:
            if not self._is_refreshing:
                with self.app.acting():
                    function(*arguments)

        return act

    def on_session(self, function: Callable[..., Any], *fixed: Any) -> Callable[..., Any]:
        """Return a function that applies an action to whichever fragment is open when it is called."""
        return lambda *arguments: function(self.workspace.session, *fixed, *arguments)

    def button(self, title: str, tooltip: str, function: Callable[[], Any]) -> PushButton:
        button = PushButton(text=title, tooltip=tooltip)
        act = self.action(function)
        button.changed.connect(lambda: act())
        button.native.setStyleSheet(NARROW)
        self._owned.append(button)
        return button

    def tick(self, title: str, tooltip: str, function: Callable[[bool], Any]) -> CheckBox:
        box = CheckBox(text=title, tooltip=tooltip)
        act = self.action(function)
        box.changed.connect(lambda value: act(value))
        box.native.setText(title)  # magicgui would turn the underscore of M_O into a space
        return box

    def layer_tick(self, key: str, title: str, tooltip: str) -> CheckBox:
        return self.tick(title, tooltip, lambda shown: self.workspace.session.layers.masks.set_shown(key, shown))

    def combo(self, tooltip: str, function: Callable[[int], Any], items: Iterable[str] = ()) -> QComboBox:
        combo = QComboBox()
        combo.setToolTip(tooltip)
        combo.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        combo.addItems(list(items))
        combo.activated.connect(self.action(function))
        return combo

    def button_for(self, action: Action, shows_key: bool = True) -> QPushButton:
        """Return the button of a tool or a command. It shows only where that applies."""
        button = QPushButton(_title_of(action) if shows_key and "+" not in action.key else action.title)
        button.setStyleSheet(f"{NARROW} {BLUE_WHEN_DOWN}")
        button.setToolTip(f"{action.about} ({action.key})".strip() if action.key else action.about)
        self._connect(action, button, button.clicked)
        return button

    def buttons(self, place: str) -> list[QPushButton]:
        return [self.button_for(action) for action in self.app.actions_in(place)]

    def menu(self, place: str) -> QPushButton:
        """Return a button with the menu of a place's tools and commands. The place is its title."""
        button = QPushButton(place)
        button.setStyleSheet(BLUE_WHEN_DOWN)
        button.setCheckable(True)
        menu = QMenu(button)
        menu.setToolTipsVisible(True)
        self._menus[button] = self.app.actions_in(place)
        for action in self._menus[button]:
            if not isinstance(action, Tool) and action.starts_group:
                menu.addSeparator()
            entry = menu.addAction(_title_of(action))
            entry.setToolTip(action.about)
            self._connect(action, entry, entry.triggered)
        button.setMenu(menu)
        return button

    def _connect(self, action: Action, control: QPushButton | QAction, chosen: Any) -> None:
        act = self.action(partial(use, action, self.workspace))
        chosen.connect(lambda _=False: act())
        control.setCheckable(isinstance(action, Tool) or action.is_checked is not None)
        self._offered.append((action, control))

    def _show_actions(self, session: Session | None) -> None:
        """Show, check and enable each button and each entry of a menu as its record says."""
        tool = session.tool if session else None
        for action, control in self._offered:
            if action.applies is not None:
                control.setVisible(is_offered(action, session))
            if isinstance(action, Tool):
                control.setChecked(action is tool)
            elif action.is_checked:
                control.setChecked(session is not None and action.is_checked(session))
            if not self.needs_fragment and (isinstance(action, Tool) or action.on_session):
                control.setEnabled(session is not None)
        for button, actions in self._menus.items():
            button.setChecked(tool in actions)
            if all(action.applies for action in actions):
                button.setVisible(any(is_offered(action, session) for action in actions))

    def refuse(self, reason: str) -> None:
        self.app.fail(MtemError(reason))

    def tune(self, **changes: Any) -> None:
        self.workspace.session.tune(**changes)

    def refresh(self) -> None:
        session = self.workspace.current
        self._is_refreshing = True
        try:
            self.native.setEnabled(session is not None or not self.needs_fragment)
            self._show_actions(session)
            self.show_workspace()
            if session is not None:
                self.show_session(session)
        finally:
            self._is_refreshing = False

    def stop(self) -> None:
        """End any background work, once the widget has been closed."""

    def show_workspace(self) -> None:
        pass

    def show_session(self, session: Session) -> None:
        pass
