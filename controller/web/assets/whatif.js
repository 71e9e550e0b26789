// The what-if panel. Every figure is the model's own at the setting shown: a report looks it up, and never interpolates.
// `settings` is null until a slider moves, and the panel follows the survey's centre. `turn` counts the moves.
const whatIf = {settings: null, moved: null, turn: 0, asking: false, controls: new Map()};
const SLIDER_STEPS = 200;

// The values that a parameter's control offers.
function stopsOf(name) {
  const {slices, grid, centre} = campaign.survey, {range, scale, step, values, choices} = campaign.definition.parameters[name];
  if (grid) return grid.axes.find(entry => entry.name === name).at;
  const [low, high] = range ?? [], steps = step ? Math.floor((high - low) / step + 1e-9) : Infinity, count = Math.min(steps, SLIDER_STEPS);
  const fine = i => {
    if (count === steps) return Number((low + i * step).toPrecision(12));
    const at = scale === 'log' ? low * (high / low) ** (i / count) : low + (high - low) * i / count;
    if (step) return Number((low + step * Math.min(Math.round((at - low) / step), steps)).toPrecision(12));
    if (i === 0 || i === count) return i === 0 ? low : high;
    const rounded = Number(roundedTo(at, scale === 'log' ? at / 20 : (high - low) / 100));
    return Math.min(Math.max(rounded, low), high);
  };
  const stops = new Set([...(stored ? slices[name].at : choices ?? values ?? Array.from({length: count + 1}, (_, i) => fine(i))), centre[name]]);
  return choices ? [...stops] : [...stops].sort((a, b) => a - b);
}

// The prediction at one place in a survey's lists.
function predictionIn(lists, i) {
  const each = (map, pick) => Object.fromEntries(Object.entries(map).map(([name, value]) => [name, pick(value)]));
  return {
    parameters: {...campaign.survey.centre, ...each(lists.settings ?? {}, list => list[i])}, forbidden: lists.p_feasible[i] === null,
    outputs: each(lists.outputs, statistics => each(statistics, list => list[i])), p_feasible: lists.p_feasible[i], p_run_passes: lists.p_run_passes[i]};
}

function lookUp(settings, moved) {
  const {grid, slices, centre, at_centre: atCentre} = campaign.survey;
  if (grid) return predictionIn(grid, grid.axes.reduceRight((index, {name, at}) => index * at.length + at.indexOf(settings[name]), 0));
  return settings[moved] === centre[moved] ? predictionIn(atCentre, 0) : predictionIn(slices[moved], slices[moved].at.indexOf(settings[moved]));
}

// A mixture's other parts have given way, and their sliders follow. One that its `when` has switched off keeps its place.
function showPrediction(prediction) {
  const asked = whatIf.settings ?? campaign.survey.centre, {forbidden} = prediction;
  for (const [name, {input, readout, stops}] of whatIf.controls) {
    const entry = campaign.definition.parameters[name], value = prediction.parameters[name], place = entry.when ? asked[name] : value;
    const distances = stops.map(stop => (entry.choices ? Number(stop !== place) : Math.abs(stop - place)));
    input.value = distances.indexOf(Math.min(...distances));
    input.ariaValueText = withUnit(settingText(value, entry), entry);
    readout.textContent = entry.choices && value === place ? '' : input.ariaValueText;
    if (whatIf.settings && !entry.when) whatIf.settings[name] = value;
  }
  const known = Object.fromEntries(Object.entries(prediction.outputs ?? {}).filter(([, {mean}]) => mean !== null));
  const verdict = forbidden ? `The rules do not allow this setting${forbidden === true ? '' : `: ${forbidden}`}.` : 'The rules allow this setting.';
  $('whatif').replaceChildren(element('p', {className: forbidden ? 'bad' : 'good'}, verdict), ...(forbidden ? [] : outcomeTables({...prediction, outputs: known})));
  $('whatif').ariaBusy = 'false';
}

// One question is out at a time, and only the answer to the latest move is shown.
async function askWhatIf() {
  if (!whatIf.settings) return showPrediction(predictionIn(campaign.survey.at_centre, 0));
  if (stored) return showPrediction(lookUp(whatIf.settings, whatIf.moved));
  $('whatif').ariaBusy = 'true';
  if (whatIf.asking) return;
  const {turn, settings, moved} = whatIf;
  whatIf.asking = true;
  const reply = await call({op: 'predict', parameters: settings, moved}, 130).catch(error => error);
  whatIf.asking = false;
  if (turn !== whatIf.turn) return askWhatIf();
  if (!(reply instanceof Error)) return showPrediction(reply);
  $('whatif').replaceChildren(element('p', {className: 'bad'}, `No prediction: ${reply.message}`));
  $('whatif').ariaBusy = 'false';
}

function moveTo(settings, moved) {
  Object.assign(whatIf, {settings, moved, turn: whatIf.turn + 1});
  $('whatif-reset').disabled = !settings;
  askWhatIf();
}

// The centre, except that a parameter which is switched off, at a default out of its range, is ready to be switched on.
function startingPoint() {
  const settings = {...campaign.survey.centre};
  for (const [name, {stops}] of whatIf.controls) {
    const {when, range, values} = campaign.definition.parameters[name], ends = range ?? values;
    if (when && ends && (settings[name] < ends[0] || settings[name] > ends.at(-1))) settings[name] = stops[Math.floor(stops.length / 2)];
  }
  return settings;
}

function controlFor(name) {
  const entry = campaign.definition.parameters[name], stops = stopsOf(name), readout = element('output');
  const input = entry.choices ? element('select', {}, ...stops.map((label, value) => element('option', {value}, label)))
    : element('input', {type: 'range', min: 0, max: stops.length - 1});
  input.oninput = () => {
    const {centre, grid} = campaign.survey, value = stops[input.value];
    if (!entry.choices) readout.textContent = withUnit(settingText(value, entry), entry);
    moveTo({...(stored && !grid ? centre : whatIf.settings ?? startingPoint()), [name]: value}, name);
  };
  whatIf.controls.set(name, {input, readout, stops});
  return element('label', {className: 'slider'}, element('span', {}, ...breakable(name)), input, readout);
}

function showWhatIf() {
  const {slices, grid, centre} = campaign.survey;
  const redefined = hasChanged('what-if parameters', campaign.definition.parameters);
  if (redefined) whatIf.settings = null;
  // Sliders that are in use stay as they are.
  if (!whatIf.settings && (hasChanged('what-if centre', centre) || redefined)) {
    whatIf.controls.clear();
    $('sliders').replaceChildren(...parameters().filter(([name]) => own(slices, name)).map(([name]) => controlFor(name)));
  }
  const run = campaign.status.best_observed ? 'the best run' : 'the last run', start = campaign.status.recommendation ? 'the recommendation' : run;
  const inReport = grid ? `It starts at ${start}. A report has no model, so the sliders stop only where a prediction was stored.`
    : `A report has no model, so one slider moves at a time: the others go back to ${start}. The live dashboard moves them all.`;
  $('whatif-note').textContent = stored ? inReport : `It starts at ${start}. Nothing is run or queued.`;
  moveTo(whatIf.settings, whatIf.moved);
}

$('whatif-reset').onclick = () => {
  whatIf.settings = null;
  showWhatIf();
};
