import pytest
import typer

from hypsos.cli import build_app
from hypsos.config import load_config
from hypsos.config.load import FLAG_VARIABLES
from hypsos.errors import UsageError

TEXT = "# für uns\n[input]\nmax_levels = 77\n"


def load(tmp_path, text, **environment):
    (path := tmp_path / "hypsos.toml").write_bytes(text.encode() if isinstance(text, str) else text)
    return load_config(path, environment)


@pytest.mark.parametrize(
    "text",
    [
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        TEXT.replace("\n", "\r"), TEXT.upper(), TEXT.replace("_", "-"), TEXT.replace(" ", "\xa0"),
    ],
)  # fmt: skip
def test_the_way_a_file_is_saved_changes_nothing(tmp_path, text):
    assert load(tmp_path, text).input.max_levels == 77


def test_a_variable_overrides_the_file_in_whatever_case_that_is(tmp_path):
    config = load(
        tmp_path, TEXT.upper(), HYPSOS_INPUT__MAX_LEVELS="5", HYPSOS_WIS2__ALLOWED_HOSTS="a.test, b.test"
    )
    assert (config.input.max_levels, config.wis2.allowed_hosts) == (5, ("a.test", "b.test"))


def test_paths_in_a_file_are_taken_from_its_folder_and_those_in_variables_are_not(tmp_path):
    text = '[instruments]\ntables = ["mine.toml", "/etc/other.toml"]\n[wis2]\ntls_ca_file = "ca.pem"\n'
    config = load(tmp_path, text)
    assert list(map(str, config.instruments.tables)) == [str(tmp_path / "mine.toml"), "/etc/other.toml"]
    assert config.wis2.tls_ca_file == tmp_path / "ca.pem"
    assert str(load(tmp_path, text, HYPSOS_WIS2__TLS_CA_FILE="my.pem").wis2.tls_ca_file) == "my.pem"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("timeout_s = 2,5", "line 2.*decimal point"),
        ("password = “hunter2”", "line 2.*straight quotes"),
        ("password = hunter2", 'line 2.*in "quotes"'),
        ('tls_ca_file = "C:\\users"', "single quotes"),
        ('pasword = "hunter2"', "did you mean password"),
        ('broker = "mqtts://me:hunter2@localhost"', "not in the address"),
        ("retries = 1\nRetries = 2", "given twice"),
        ("topics = " + "[" * 5000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_without_showing_a_secret(tmp_path, line, cause):
    with pytest.raises(UsageError, match=cause) as raised:
        load(tmp_path, f"[wis2]\n{line}\n")
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    ("variable", "meant"),
    [
        ("HYPSOS_STATION", "HYPSOS_STATIONS"),
        ("HYPSOS_INPUT_MAX_LEVELS", "HYPSOS_INPUT__MAX_LEVELS"),
        ("HYPSOS_INPUT__MAX_LEVEL", "max_levels"),
    ],
)
def test_a_misspelt_variable_is_an_error(variable, meant):
    with pytest.raises(UsageError, match=f"{variable}: .*did you mean {meant}"):
        load_config(None, {variable: "1"})


def test_a_strange_variable_is_reported_but_not_one_that_kubernetes_sets(caplog):
    load_config(None, {"HYPSOS_COLOUR_SCHEME": "1", "HYPSOS_SERVICE_HOST": "1", "HYPSOS_KAFKA_PORT": "1"})
    assert [message.split()[0] for message in caplog.messages] == ["HYPSOS_COLOUR_SCHEME"]


def test_the_variables_of_all_flags_are_known():
    def variables(command):
        yield from (parameter.envvar for parameter in command.params if parameter.envvar)
        for inner in getattr(command, "commands", {}).values():
            yield from variables(inner)

    assert {"HYPSOS_CONFIG"} <= set(variables(typer.main.get_command(build_app()))) <= set(FLAG_VARIABLES)
