// What every part of the page knows. Users' text only ever becomes text nodes.
const $ = id => document.getElementById(id);
const stored = $('stored') && JSON.parse($('stored').textContent);
const campaign = {status: null, definition: null, runs: [], survey: {}};

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// Whether a part of the page has other things to show than when it last asked. Redrawing would close its lists and tooltips.
const lastShown = new Map();
function hasChanged(part, content) {
  const text = JSON.stringify(content), news = text !== lastShown.get(part);
  lastShown.set(part, text);
  return news;
}

// A text that may wrap after an underscore, so that a long name need not break in mid-word.
const breakable = text => (typeof text === 'string' ? text.split(/(?<=_)/).flatMap((part, i) => (i ? [element('wbr'), part] : [part])) : [text]);

// A cell is a text, or [text, class].
function table(head, rows) {
  const cell = (tag, content) =>
    Array.isArray(content) ? element(tag, {className: content[1]}, ...breakable(content[0])) : element(tag, {}, ...breakable(content));
  const row = (tag, cells) => element('tr', {}, ...cells.map(content => cell(tag, content)));
  return element('table', {}, row('th', head), ...rows.map(cells => row('td', cells)));
}

// A request that is sent again with its key takes effect once.
const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join('-');

// A name may be "constructor", which every object seems to have.
const own = (map, name) => (map && Object.hasOwn(map, name) ? map[name] : undefined);

function digits(value, count = 5) {
  if (typeof value !== 'number') return value ?? '';
  const size = Math.abs(value), rounded = Number(value.toPrecision(count));
  if (size >= 1e9 || (size > 0 && size < 1e-4)) return rounded.toExponential();
  return String(size >= 10 ** count ? Math.round(value) : rounded);
}

// To the place of the second digit of its error.
function roundedTo(value, sd) {
  const count = sd > 0 && value ? Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(sd)) + 2 : 6;
  return digits(value, Math.min(Math.max(count, 1), 8));
}

// A model is never certain, so no chance is shown as 0% or 100%.
function percent(chance) {
  if (chance > 0.99) return 'over 99%';
  return chance < 0.01 ? 'under 1%' : `${Math.floor(100 * chance + 1e-6)}%`;
}

// A prediction's 95% interval, as its ends where ± would mislead. The terminal's print_findings.c does the same.
function intervalOf({mean, low, high}, output) {
  if (output.binary) return {middle: percent(mean), spread: `${percent(low)} to ${percent(high)}`, ends: true};
  const half = (high - low) / 2, [least, most] = output.possible ?? [];
  const ends = Math.abs(high + low - 2 * mean) > 0.1 * (high - low) || mean - half < (least ?? -Infinity) || mean + half > (most ?? Infinity);
  const spread = ends ? `${roundedTo(low, half)} to ${roundedTo(high, half)}` : `± ${digits(half, 2)}`;
  return {middle: roundedTo(mean, half), spread: half > 0 ? spread : '', ends};
}

const withUnit = (text, entry) => (entry.unit ? `${text} ${entry.unit}` : text);
const titled = (name, entry) => (entry.unit ? `${name} (${entry.unit})` : name);
const parameters = () => Object.entries(campaign.definition.parameters);
const outputs = () => Object.entries(campaign.definition.outputs);
const goals = () => outputs().filter(([, output]) => output.goal);
const severalGoals = () => goals().length > 1;
const goalOutput = () => goals()[0];
const mustPass = output => Boolean(output.binary) && !output.goal && !('min' in output || 'max' in output);
const minOf = output => (mustPass(output) ? 0.5 : output.min);
const limited = output => minOf(output) !== undefined || 'max' in output;
const slack = (output, value) => Math.min(value - (minOf(output) ?? -Infinity), (output.max ?? Infinity) - value);
const readingText = (value, output) => (output?.binary && (value === 0 || value === 1) ? ['fail', 'pass'][value] : digits(value));
const setting = (run, name) => own(run.actual, name) ?? own(run.parameters, name);

function measured(run, name) {
  const readings = own(run.values, name);
  return readings && readings.reduce((sum, reading) => sum + reading.value, 0) / readings.length;
}

// '<' or '>' if a reading is only a bound, else ''.
function boundOf(readings) {
  const bound = readings?.find(reading => 'below' in reading || 'above' in reading);
  if (!bound) return '';
  return 'below' in bound ? '<' : '>';
}

const measuredText = (run, name, output) => boundOf(own(run.values, name)) + readingText(measured(run, name), output);

// Negative if the run broke the output's limit, and NaN if its readings cannot tell.
function limitMargin(run, name, output) {
  const value = measured(run, name), mark = boundOf(own(run.values, name));
  if (mustPass(output) && value < 1) return -0.5;
  const above = value - (minOf(output) ?? -Infinity), below = (output.max ?? Infinity) - value;
  if (!mark) return Math.min(above, below);
  const [open, closed] = mark === '<' ? [above, below] : [below, above];
  if (open < 0) return open;
  return open === Infinity && closed >= 0 ? closed : NaN;
}

// Higher is better.
function score(value, {goal}) {
  if (goal === 'maximize') return value;
  return goal === 'minimize' ? -value : -Math.abs(value - goal.target);
}

// 'other task' or 'other fidelity' for a run that informs the model, but is not about what counts; else ''.
function otherSource(run) {
  const differs = key => parameters().some(([name, p]) => key in p && !p.when && own(run.parameters, name) !== p[key]);
  if (differs('fixed')) return 'other task';
  return differs('fidelity') ? 'other fidelity' : '';
}

// Of today's bounds and choices. Only the controller can tell whether it obeys today's rules.
const isOutside = run => parameters().some(([name, {range, values, retired, when, default: otherwise}]) => {
  const ends = range ?? values, value = own(run.parameters, name);
  if (when && value === otherwise) return false;
  if (retired?.includes(value)) return true;
  return ends && (value < ends[0] || value > ends.at(-1));
});

function kindOf(run) {
  if (run.excluded) return 'excluded';
  if (['failed', 'lost', 'cancelled'].includes(run.state) || run.cause === 'settings') return 'failed';
  if (otherSource(run) && (run.state === 'done' || goals().every(([name]) => measured(run, name) !== undefined))) return otherSource(run);
  if (run.state === 'done' && isOutside(run)) return 'outside';
  const slacks = outputs().filter(([, o]) => limited(o)).map(([name, o]) => limitMargin(run, name, o));
  if (slacks.some(room => room < 0)) return 'infeasible';
  if (!slacks.some(Number.isNaN) && goals().every(([name]) => measured(run, name) !== undefined)) return 'feasible';
  return run.state === 'done' ? 'incomplete' : 'open';
}

// Each run that beat all feasible ones before it, as {x: id, y: value}.
function bestSoFar() {
  const found = [], [goal, output] = goalOutput(), best = own(campaign.status.best_observed?.values, goal);
  const merit = value => score(value, output);
  for (const run of campaign.runs) {
    // A bound that faces away from the goal promises nothing.
    const counts = kindOf(run) === 'feasible' && ['', {maximize: '>', minimize: '<'}[output.goal]].includes(boundOf(own(run.values, goal)));
    const y = counts ? measured(run, goal) : undefined;
    // What beats the best observed has been ruled out by the controller.
    if (y !== undefined && merit(y) <= merit(best) + 1e-9 * Math.abs(best) && (!found.length || merit(y) > merit(found.at(-1).y))) found.push({x: run.id, y});
  }
  return found;
}
