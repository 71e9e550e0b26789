// The parts of the page that are text.
function tile(id, headline, note, tone = '') {
  Object.assign($(id), {textContent: headline, className: tone});
  $(`${id}-note`).textContent = note;
}

function showHealth() {
  const {status} = campaign, {counts, imported} = status;
  const count = status.budget ? `${status.spent} of ${status.budget} used` : `${counts.done - imported} done`;
  const others = ['running', 'queued', 'failed', 'lost'].filter(state => counts[state]).map(s => `${counts[s]} ${s}`);
  const priced = 'cost' in campaign.definition || status.cost_budget;
  const cost = priced ? [`cost ${digits(status.cost_spent)}${status.cost_budget ? ` of ${digits(status.cost_budget)}` : ''}`] : [];
  const cheap = campaign.runs.filter(run => run.state === 'done' && otherSource(run) === 'other fidelity').length;
  const note = [count, ...cost, ...(cheap ? [`${cheap} at another fidelity`] : []), ...(imported ? [`${imported} imported`] : []), ...others].join(', ');
  const unsafe = status.adapters.filter(adapter => adapter.unsafe).map(adapter => adapter.name);
  if (unsafe.length) tile('health', 'A rig may not be safe', `check ${unsafe.join(', ')}`, 'bad');
  else if (status.storage_failing) tile('health', 'Cannot store results', note, 'bad');
  else if (status.state === 'finished') tile('health', status.converged ? 'Converged' : 'Finished', note, 'good');
  else if (stored) tile('health', 'Unfinished', note);
  else if (status.adapters.some(adapter => adapter.suspended)) tile('health', 'Adapter suspended', note, 'bad');
  else if (status.state === 'paused') tile('health', 'Paused', note, 'warn');
  else if (status.reason === 'finishing') tile('health', 'Finishing', note, 'good');
  else if (status.reason === 'approval') tile('health', 'Waiting for approval', note, 'warn');
  else if (!status.adapters.length && campaign.runs.some(run => run.by_hand)) tile('health', 'Run by hand', note, 'good');
  else if (!status.adapters.some(adapter => adapter.alive)) tile('health', 'No adapter', note, 'warn');
  else if (status.adapters.some(adapter => !adapter.alive)) tile('health', 'An adapter is silent', note, 'warn');
  else tile('health', 'Running well', note, 'good');
}

// Settings come rounded as far as their rules allow, so only a long one is shortened: to a ten-thousandth of its range.
function settingText(value, {range, scale}) {
  if (typeof value !== 'number' || String(value).length <= 9) return String(value);
  const finer = range && scale !== 'log' ? Math.ceil(Math.log10(Math.abs(value) / (range[1] - range[0]))) : 1;
  return digits(value, Math.min(4 + Math.max(finer, 0), 15));
}

const namedLine = (name, text) => element('span', {className: 'goal'}, element('span', {className: 'dim'}, ...breakable(`${name} `)), text);
const CARD_LINES = 4;

// The cards of the recommended setting, and of what it is predicted to give.
function showRecommended(advice, note) {
  const chosen = parameters().filter(([, p]) => !('fixed' in p || 'fidelity' in p || p.context));
  const shown = chosen.slice(0, chosen.length > CARD_LINES ? CARD_LINES - 1 : CARD_LINES), more = chosen.length - shown.length;
  tile('best', '', [more && `and ${more} more, under Recommendation`, note].filter(Boolean).join('; '), shown.length > 1 ? 'several' : '');
  $('best').append(...shown.map(([name, p]) => namedLine(name, withUnit(settingText(advice.parameters[name], p), p))));
  const known = goals().filter(([name]) => own(advice.outputs, name));
  const risk = hasLimits() || advice.p_run_passes < 0.95 ? `. Chance that one run there ${hasLimits() ? 'passes' : 'gives a result'}: ${percent(advice.p_run_passes)}` : '';
  tile('sure', '', `predicted there, with the 95% interval${risk}`, known.length > 1 ? 'several' : '');
  $('sure').append(...known.map(([name, output]) => namedLine(name, withUnit(predictionText(advice.outputs[name], output), output))));
}

function predictionText(predicted, output) {
  const {middle, spread, ends} = intervalOf(predicted, output);
  return `${middle} ${spread && ends ? `(${spread})` : spread}`.trim();
}

function showBest() {
  const {recommendation: advice, best_observed: best, p_any_feasible: possible, front} = campaign.status;
  const [goal, output] = goalOutput(), predicted = own(advice?.outputs, goal);
  $('best-title').textContent = severalGoals() ? 'Best compromise' : 'Best setting';
  if (severalGoals() && advice) return showRecommended(advice, front.length > 1 ? `one of ${front.length} trade-offs` : 'no other trade-off is in sight');
  const mark = {below: '<', above: '>'}[own(best?.bounds, goal)] ?? '';
  const seen = best && (severalGoals() ? `best measured compromise: run ${best.experiment}`
    : `best measured ${goal}: ${mark}${withUnit(readingText(own(best.values, goal), output), output)}, in run ${best.experiment}`);
  if (predicted) {
    showRecommended(advice, seen);
  } else {
    const done = campaign.runs.filter(run => run.state === 'done');
    let why = hasLimits() ? 'no run has met every limit' : 'no run has a result within today’s ranges and rules';
    if (done.every(otherSource)) why = done.length ? 'only results of other tasks or fidelities so far' : 'no results yet';
    tile('best', 'None yet', seen || why);
    if (possible === null) tile('sure', 'No model yet', 'it needs results');
    else tile('sure', percent(possible), 'chance that the limits can be met at all; it says nothing of the next run', possible < 0.2 ? 'bad' : '');
  }
}

function showTrend() {
  const {headroom, improving, recommendation} = campaign.status, [goal, output] = goalOutput();
  if (!headroom) return tile('trend', 'Too early to say', recommendation ? 'the results are mostly of other tasks or fidelities' : 'it needs a recommendation');
  const [median, high] = [headroom.median, headroom.high].map(amount => withUnit(digits(amount, 2), output));
  const gain = severalGoals() ? `the compromise has about ${median} left to gain, counted in ${goal}` : `about ${median} is left to gain`;
  tile('trend', {yes: 'Yes', maybe: 'Perhaps', no: 'Levelled off'}[improving],
    `${gain}, and with 90% confidence at most ${high}`, improving === 'yes' ? 'good' : '');
}

function marginOf(output, {mean, low, high}) {
  if (!limited(output)) return '';
  const room = slack(output, mean), tone = slack(output, low) >= 0 && slack(output, high) >= 0 ? 'good' : 'warn';
  if (mustPass(output)) return ['must pass', room < 0 ? 'bad' : tone];
  if (room < 0) return [`${digits(-room, 2)} ${mean > output.max ? `over the limit of ${digits(output.max)}` : `short of ${digits(output.min)}`}`, 'bad'];
  return [`${digits(room, 2)} ${room === mean - output.min ? `above ${digits(output.min)}` : `below ${digits(output.max)}`}`, tone];
}

const hasLimits = () => outputs().some(([, output]) => limited(output));

// One run is noisy and may fail, so it passes less often than the true values do.
function chancesOf(advice) {
  if (!hasLimits()) return [['One run there gives a result', percent(advice.p_run_passes)]];
  return [
    ['One run there passes: it gives a result, and its readings meet every limit', percent(advice.p_run_passes)],
    ['The true values, free of noise, meet every limit', percent(advice.p_feasible)]];
}

function outcomeTables(advice) {
  const predictions = outputs().filter(([name]) => own(advice.outputs, name)).map(([name, output]) =>
    [titled(name, output), [predictionText(advice.outputs[name], output), intervalOf(advice.outputs[name], output).ends ? '' : 'whole'], marginOf(output, advice.outputs[name])]);
  return [table(['Output', 'Predicted, 95%', hasLimits() ? 'Margin' : ''], predictions), table(['Chance that', ''], chancesOf(advice).map(([what, chance]) => [what, [chance, 'whole']]))];
}

function roleOf(parameter) {
  if ('fixed' in parameter) return ' (fixed)';
  if ('fidelity' in parameter) return ' (the fidelity that counts)';
  return parameter.context ? ' (as observed)' : '';
}

// A setting and what is predicted there. `best`, if given, is a run to set beside it.
function predictionTables(advice, title, best) {
  const settings = parameters().map(([name, p]) => {
    const bound = {low: 'lower', high: 'upper'}[own(advice.on_bound, name)], value = settingText(advice.parameters[name], p);
    return [titled(name, p), bound ? [`${value} (${bound} bound)`, 'warn'] : value + roleOf(p), best ? settingText(best.rounded[name], p) : ''];
  });
  return [
    table(['Parameter', title, best ? `${severalGoals() ? 'Measured compromise' : 'Best measured'}, run ${best.experiment}` : ''], settings),
    ...outcomeTables(advice)];
}

function showAdvice() {
  const {recommendation: advice, best_observed: best, counts} = campaign.status;
  const unsure = hasLimits() ? 'No setting meets every limit with 95% confidence yet.' : 'No setting is sure enough to give a result yet.';
  const why = counts.done ? unsure : 'Waiting for results.';
  $('advice').replaceChildren(...(advice ? predictionTables(advice, 'Recommended', best) : [element('p', {className: 'dim'}, why)]));
}

function showList(id, head, rows, otherwise) {
  $(id).replaceChildren(rows.length ? table(head, rows) : element('p', {className: 'dim'}, otherwise));
}

function showLikeness() {
  const {likeness = []} = campaign.status, names = outputs().map(([name]) => name).filter(name => likeness.some(other => own(other.outputs, name) !== undefined));
  $('likeness-panel').hidden = !likeness.length;
  if (!hasChanged('likeness', likeness)) return;
  const rows = likeness.map(other => [`${other.parameter} = ${other.value}`, String(other.runs), ...names.map(name => own(other.outputs, name)?.toFixed(2) ?? '')]);
  $('likeness').replaceChildren(table(['At', 'Runs', ...names], rows));
}

function showAdapters() {
  const {adapters} = campaign.status, apart = adapters.some(a => a.runs);
  const idle = {exhausted: 'has run all that it can', budget: 'has no budget left', waiting: 'waits for more results'};
  const condition = adapter => {
    if (adapter.unsafe) return ['may not be safe', 'bad'];
    if (adapter.suspended) return ['suspended', 'bad'];
    return adapter.alive ? [idle[adapter.idle] ?? 'alive', 'good'] : ['silent', 'warn'];
  };
  const takes = a => Object.entries(a.runs ?? {}).map(([name, values]) => `${name} = ${values.join(' or ')}`).join('; ');
  showList('adapters', ['Name', 'State', 'Running', ...(apart ? ['Only'] : [])],
    adapters.map(a => [a.name, condition(a), String(a.running), ...(apart ? [takes(a)] : [])]), 'None is connected.');
}

function ago(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

// With the controller out of reach, nothing that was last known is live.
function showRigs(unreachable = false) {
  const rigs = stored ? [] : (campaign.status?.adapters ?? []).filter(adapter => adapter.step || adapter.readings?.length);
  const gauge = reading => element('div', {className: reading.stale || unreachable ? 'stale' : ''},
    element('span', {className: 'dim'}, reading.name),
    reading.value === null ? element('b', {className: 'warn'}, 'unreadable') : element('b', {}, withUnit(digits(reading.value, 4), reading)),
    element('span', {className: 'dim'}, reading.stale && !unreachable ? `${ago(reading.age)} ago` : ''));
  $('rigs').hidden = !rigs.length;
  $('rigs').replaceChildren(...rigs.flatMap(rig => [
    element('h2', {}, rig.name, element('span', {className: 'step'}, rig.step ?? 'idle'),
      element('span', {className: 'warn'}, rig.stale || unreachable ? 'stale: this is what was last heard' : '')),
    element('div', {className: 'gauges'}, ...[...rig.readings].sort((a, b) => a.name.localeCompare(b.name)).map(gauge))]));
}

function showStatus() {
  const {status} = campaign;
  document.title = `${status.campaign} · labhelm`;
  $('name').textContent = status.campaign;
  Object.assign($('state'), {textContent: status.state, className: `badge ${status.state === 'paused' ? 'warn' : 'good'}`});
  const aim = goals().map(([name, {goal}]) => (typeof goal === 'string' ? `${goal} ${name}` : `bring ${name} to ${goal.target}`)).join(', ');
  $('goal').textContent = stored ? `${aim} · report of ${new Date(1000 * status.time).toLocaleString()}` : aim;
  const halted = status.state === 'paused' || status.adapters.some(adapter => adapter.suspended);
  Object.assign($('steer'), {hidden: Boolean(stored) || status.state === 'finished', textContent: halted ? 'Resume' : 'Pause'});
  showHealth();
  showRigs();
  showBest();
  showTrend();
  document.body.className = severalGoals() ? 'several-goals' : '';
  if (severalGoals()) showTradeOffs();
  else showAdvice();
  showLikeness();
  showAdapters();
  const tones = {error: 'bad', warning: 'warn', info: ''};
  const alerts = status.alerts.map(a => [new Date(1000 * a.time).toLocaleString(), [a.message, tones[a.level]]]);
  showList('alerts', ['When', 'What'], alerts.reverse(), 'None.');
}
