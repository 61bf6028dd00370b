"""The MATLAB in a file. Each expected value is what the language gives by its own rules."""

import numpy as np
import pytest
from scipy.io import savemat

from sweep.errors import ModelError


@pytest.mark.parametrize(
    ("code", "value"),
    [
        ("x = -2^2 + 2^-1 + 2^3^2;", 60.5),
        ("m = [1 -2, 3 - 4]; x = numel(m) + m(end);", 2),
        ("m = [1 2 % it's a row\n3 4]; n = m'; x = n(1, 2) * 10 + m(2);", 33),
        ("m = [2 0; 0 4]; x = [1 1] * (m \\ [2; 2]) + det(inv(m)) + trace(m^2);", 21.625),
        ("m = zeros(2); m(:, end+1) = [5; 6]; m(1, :) = []; x = sum(m) + size(m, 2);", 9),
        ("m = 1:0.1:1.3; m(6) = 2; x = length(m) + sum(m > 1.15) + m(5);", 9),
        ("m = [3 1 2]; [top, at] = max(m); m(m < 3) = 0; x = top + at + sum(m);", 7),
        ("x = sum(cumprod(2 * ones(3, 1))) + mean([1 2; 3 4](:));", 16.5),
        ("x = 1 + ... two lines\n  2; // Dynare's comment", 3),
        ("x = 0; for k = [1 2 3; 4 5 6], x = x + k(2); end", 15),
        ("x = 0;\nwhile true\nx = x + 1; if x < 3, continue; end\nbreak\nend", 3),
        ("x = 2; if x == 1, x = 5; elseif x ~= 1 && ~isempty(x), x = 6; else x = 7; end", 6),
        ("switch 'b'\ncase {'a', 'b'}\nx = 1;\notherwise\nx = 2;\nend", 1),
        ("try\nerror('no');\nx = 1;\ncatch\nx = 2;\nend", 2),
        ("s.p.q = 2; s.('r') = {1, 'k'}; x = s.p.q + s.r{1} + isfield(s, 'r');", 4),
        ("c = {'u', 'w'}; x = find(strcmp(c, 'w')) + strmatch('u', c, 'exact');", 3),
        ("for k = 1:2, eval(['z' num2str(k) ' = ' sprintf('%d', 3*k) ';']); end, x = z2;", 6),
        ("k = 2; f = @(u, w) k*u + w; k = 9; x = f(3, 1) + feval(@sqrt, 4);", 9),
        ("x = sum(arrayfun(@(u) u^2, 1:3)) + sum(cellfun(@length, {'ab', 'c'}));", 17),
        ("x = normcdf(1.959963984540054) + norminv(0.5, 2, 3) + mod(-1, 3);", 4.975),
        ("x = fzero(@(u) u^3 - 8, 1) + fzero(@cos, [1 2]);", 2 + np.pi / 2),
        ("u = fsolve(@(u) [u(1)^2 - 4; u(1)*u(2) - 6], [1; 1], optimset()); x = u(2);", 3),
        ("x = integral(@(u) exp(-u), 0, Inf) + fminbnd(@(u) (u - 2)^2, 0, 5);", 3),
        ("close all; clc\nformat long\nfprintf('%d\\n', oo_.dr.ghx); t = toc; x = 1", 1),
        ("set_param_value('a', 4); x = M_.params(1) + get_param_by_name('a') + M_.endo_nbr;", 9),
        ("x = find(M_.param_names == \"a\") + varlist_indices('y', M_.endo_names);", 2),
        ('x = 0; for w = ["u", "vw"], x = x + strcmp("v" + "w", w) + ("k" + 1 == "k1"); end', 3),
        ("c = setdiff({'b', 'a', 'c'}, 'c'); x = strfind(strjoin(c, '--'), 'b');", 4),
        ("x = sum(unique([3 1 3])) + numel(strsplit('a  b')) + contains('abc', 'bc');", 7),
        ("x = ver_less_than(dynare_version, '5.10'); t = dseries(1, 2000Q1);", 1),
        ("m = []; for k = 1:3, m = [m; k]; end; w = []; w(2) = 4; x = sum(m) + sum(w);", 10),
        ("[u, d] = eig([5 4; 4 5]); r = u*sqrt(d)*u'; x = r(1) + max(eig([1 9; 0 3]));", 5),
        ("x = log(det(expm([1 7; 0 2]))) + trace(sqrtm(blkdiag(4, toeplitz([5 4]))));", 9),
        ("x = polyfit(1:4, (1:4).^2 + 3, 2)*[1; 1; 1] + trapz([0 1 3], [0 1 3]) + cov(1:3);", 9.5),
        ("[u, w] = meshgrid(1:2, 1:3); x = u(3, 2)*w(3, 1) + flip(circshift(1:3, 1))(1);", 8),
        (
            "f = inline('b - 2*a'); x = f(1, 5) + fzero('x^2 - 4', 1) + isa(f, 'function_handle');",
            6,
        ),
        ("[x, bad] = dynare_solve(@(u, k) u^2 - k, 1, options_, 9); x = x + bad;", 3),
        ("s = cell2struct({1; 2}, {'u'; 'w'}, 1); x = s.w + diff([1 4 9], 2);", 4),
        ("data = [1 2]; x = data(2);\ndata(file='d.csv', first_obs=1971Q1);", 2),
        ("verbatim;\n%{\nx = 5;\n%}\nvar = 2; x = var;\nend;", 2),
    ],
)
def test_statements(files, code, value):
    assert files.level(f"{code}\na = x;") == pytest.approx(value, rel=1e-9)


def test_dynare_statements_inside_matlab_blocks(files):
    code = "h = 1;\nif h > 2\n a = 10*h;\nelse\n a = h;\nend"
    assert (files.level(code), files.level(code, h=3)) == (1, 30)


def test_functions_scripts_and_data_beside_the_file(files):
    files.write("twice.m", "function [u, w] = twice(x)\nu = inner(x); w = 1;\n"
                "function y = inner(x)\nglobal g\ny = g * x;")  # fmt: skip
    files.write("lib/settings.m", "global g\ng = 2;")
    files.write("table.txt", "% header\n1 2\n3 4\n")
    savemat(files.folder / "fit.mat", {"b": np.array([5.0, 6.0]), "s": {"c": 7.0}})
    code = """
        addpath('lib'); settings
        load fit; load table.txt
        [u, ~] = twice(b(2));
        a = u + s.c + table(2, 1);
    """
    assert files.level(code) == 22
    names = {path.name for path in files.model((files.folder / "m.mod").read_text()).files}
    assert names == {"m.mod", "twice.m", "settings.m", "table.txt", "fit.mat"}


def test_nested_functions_share_variables_and_arguments_have_defaults(files):
    files.write(
        "+lib/outer.m",
        """
        function last = outer(target, start)
        arguments
            target (1,1) double {mustBePositive}
            start (1,1) double = 1
        end
        x = 100;
        root = fzero(@miss, start);
        last = last + x + root;
            function r = miss(x)
            last = 10; own = x; r = own - target;
            end
        end
        """,
    )
    assert files.level("x = lib.outer(3);\na = x;") == pytest.approx(113)


def test_cd_changes_where_files_are_found(files):
    files.write("p.txt", "1")
    files.write("other/p.txt", "20")
    code = "here = cd; cd other\nx = load('p.txt'); cd(here); z = load('p.txt');\na = x + z;"
    assert files.level(code) == 21


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("a = 1;\nrecalibrate(2)", r"m.mod:3: recalibrate is not a variable, a function"),
        ("x = rand;\na = x;", r"m.mod:3: The result of rand is not available. \(at m.mod:2\)"),
        ("system('touch made');", r"m.mod:2: A model file may not run a program"),
        ("!touch made", r"m.mod:2: A model file may not run a program"),
        ("x = [1 2\na = 1;", r"m.mod:2: This cannot be read"),
        ("if 1\na = 1;", r"m.mod:2: This `if` has no `end`"),
        ("x = [1 2]; z = x(3);", r"m.mod:2: The subscript 3 is beyond"),
        ("x = 2i;", r"m.mod:2: This cannot be read"),
        ("M_.det_shocks = [];", r"m.mod:2: Changing M_.det_shocks is not supported"),
        ("error('Set %s', 'one');", r"m.mod:2: The file stops: Set one"),
        ("load gone", r"m.mod:2: The file 'gone.mat' is not there"),
        ("x = zeros(1e5);", r"m.mod:2: An array may have at most"),
        ("while 1, x = ones(1000); end", r"m.mod:2: .* more than 1,000,000 steps"),
        ("f = @(g) g(g); f(f);", r"m.mod:2: Calls are nested more than"),
    ],
)
def test_what_could_change_a_result_is_refused_with_its_line(files, code, message):
    with pytest.raises(ModelError, match=message):
        files.level(code)
    assert [path.name for path in files.folder.iterdir()] == ["m.mod"]


def test_nothing_is_written(files):
    code = "a = 1;\nsave out.mat a\nmkdir made\nf = fopen('m.txt', 'w'); fprintf(f, 'x');"
    assert files.level(code + "\ndelete m.mod\nsave_params_and_steady_state('p.txt');") == 1
    assert [path.name for path in files.folder.iterdir()] == ["m.mod"]
