// What every part of the page knows. Users' text only ever becomes text nodes.
const $ = id => document.getElementById(id);
const stored = $('stored') && JSON.parse($('stored').textContent);
const campaign = {status: null, definition: null, runs: [], survey: {}};

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// A cell is a text, or [text, class].
function table(head, rows) {
  const cell = (tag, content) =>
    Array.isArray(content) ? element(tag, {className: content[1]}, content[0]) : element(tag, {}, content);
  const row = (tag, cells) => element('tr', {}, ...cells.map(content => cell(tag, content)));
  return element('table', {}, row('th', head), ...rows.map(cells => row('td', cells)));
}

// A name may be "constructor", which every object seems to have.
const own = (map, name) => (map && Object.hasOwn(map, name) ? map[name] : undefined);

function digits(value, count = 5) {
  if (typeof value !== 'number') return value ?? '';
  const size = Math.abs(value), rounded = Number(value.toPrecision(count));
  if (size >= 1e9 || (size > 0 && size < 1e-4)) return rounded.toExponential();
  return String(size >= 10 ** count ? Math.round(value) : rounded);
}

// To the place of the second digit of its sd.
function asSureAs(value, sd) {
  const count = sd > 0 && value ? Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(sd)) + 2 : 6;
  return digits(value, Math.min(Math.max(count, 2), 8));
}

const percent = chance => `${Math.floor(100 * chance + 1e-6)}%`;
const withUnit = (text, entry) => (entry.unit ? `${text} ${entry.unit}` : text);
const titled = (name, entry) => (entry.unit ? `${name} (${entry.unit})` : name);
const parameters = () => Object.entries(campaign.definition.parameters);
const outputs = () => Object.entries(campaign.definition.outputs);
const goalOutput = () => outputs().find(([, output]) => output.goal);
const limited = output => 'min' in output || 'max' in output;
const slack = (output, value) => Math.min(value - (output.min ?? -Infinity), (output.max ?? Infinity) - value);
const setting = (run, name) => own(run.actual, name) ?? own(run.parameters, name);

function measured(run, name) {
  const readings = own(run.values, name);
  return readings && readings.reduce((sum, reading) => sum + reading.value, 0) / readings.length;
}

// '<' or '>' if a reading is only a bound, else ''.
function boundOf(readings) {
  const bound = readings?.find(reading => 'below' in reading || 'above' in reading);
  return bound ? ('below' in bound ? '<' : '>') : '';
}

// Higher is better.
function score(value) {
  const goal = goalOutput()[1].goal;
  return goal === 'maximize' ? value : goal === 'minimize' ? -value : -Math.abs(value - goal.target);
}

function kindOf(run) {
  if (run.excluded) return 'excluded';
  if (['failed', 'lost', 'cancelled'].includes(run.state)) return 'failed';
  const slacks = outputs().filter(([, o]) => limited(o)).map(([name, o]) => slack(o, measured(run, name)));
  if (slacks.some(room => room < 0)) return 'infeasible';
  if (!slacks.some(Number.isNaN) && measured(run, goalOutput()[0]) !== undefined) return 'feasible';
  return run.state === 'done' ? 'incomplete' : 'open';
}

// Each run that beat all feasible ones before it, as {x: id, y: value}.
function records() {
  const found = [], [goal] = goalOutput();
  for (const run of campaign.runs) {
    const y = kindOf(run) === 'feasible' ? measured(run, goal) : undefined;
    if (y !== undefined && (!found.length || score(y) > score(found.at(-1).y))) found.push({x: run.id, y});
  }
  return found;
}
