// The parts of the page that are text.
function tile(id, headline, note, tone = '') {
  Object.assign($(id), {textContent: headline, className: tone});
  $(`${id}-note`).textContent = note;
}

function showHealth() {
  const {status} = campaign, {counts, imported} = status;
  const count = status.budget ? `${status.spent} of ${status.budget} used` : `${counts.done - imported} done`;
  const others = ['running', 'queued', 'failed', 'lost'].filter(state => counts[state]).map(s => `${counts[s]} ${s}`);
  const note = [count, ...(imported ? [`${imported} imported`] : []), ...others].join(', ');
  const unsafe = status.adapters.filter(adapter => adapter.unsafe).map(adapter => adapter.name);
  if (unsafe.length) tile('health', 'A rig may not be safe', `check ${unsafe.join(', ')}`, 'bad');
  else if (status.storage_failing) tile('health', 'Cannot store results', note, 'bad');
  else if (status.state === 'finished') tile('health', 'Finished', note, 'good');
  else if (stored) tile('health', 'Unfinished', note);
  else if (status.adapters.some(adapter => adapter.suspended)) tile('health', 'Adapter suspended', note, 'bad');
  else if (status.state === 'paused') tile('health', 'Paused', note, 'warn');
  else if (status.reason === 'approval') tile('health', 'Waiting for approval', note, 'warn');
  else if (!status.adapters.some(adapter => adapter.alive)) tile('health', 'No adapter', note, 'warn');
  else if (status.adapters.some(adapter => !adapter.alive)) tile('health', 'An adapter is silent', note, 'warn');
  else tile('health', 'Running well', note, 'good');
}

function showBest() {
  const {recommendation: advice, best_observed: best, p_any_feasible: possible} = campaign.status;
  const [goal, output] = goalOutput(), predicted = own(advice?.outputs, goal);
  const mark = {below: '<', above: '>'}[own(best?.bounds, goal)] ?? '';
  const seen = best && `best measured: ${mark}${digits(own(best.values, goal))}, in run ${best.experiment}`;
  if (predicted) {
    tile('best', withUnit(asSureAs(predicted.mean, predicted.sd), output), `${goal} predicted${seen ? `; ${seen}` : ''}`);
    const chance = outputs().some(([, o]) => limited(o)) ? `; ${percent(advice.p_feasible)} chance of meeting every limit` : '';
    tile('sure', withUnit(`± ${digits(1.96 * predicted.sd, 2)}`, output), `95% interval${chance}`);
  } else {
    tile('best', 'None yet', seen || (campaign.status.counts.done ? 'no run has met every limit' : 'no results yet'));
    if (possible === null) tile('sure', 'No model yet', 'it needs results');
    else tile('sure', percent(possible), 'chance that any setting meets every limit', possible < 0.2 ? 'bad' : '');
  }
}

function showTrend() {
  const steps = records(), last = steps.at(-1), done = campaign.runs.filter(run => run.state === 'done');
  if (!last || done.length < 3) return tile('trend', 'Too early to say', last ? 'too few results' : 'no feasible run yet');
  const since = done.filter(run => run.id > last.x).length, recent = since < Math.max(5, done.length / 5);
  const gain = steps.length > 1 ? `, by ${digits(Math.abs(score(last.y) - score(steps.at(-2).y)), 2)}` : '';
  const when = since ? `${since} run${since > 1 ? 's' : ''} ago` : 'in the latest run';
  tile('trend', recent ? 'Yes' : 'Levelled off', `last improved ${when}${gain}`, recent ? 'good' : '');
}

function marginOf(output, predicted) {
  if (!limited(output)) return '';
  const room = slack(output, predicted.mean), lower = room === predicted.mean - output.min;
  return [`${digits(room, 2)} ${lower ? `above ${digits(output.min)}` : `below ${digits(output.max)}`}`, room > 1.96 * predicted.sd ? 'good' : 'warn'];
}

function showAdvice() {
  const {recommendation: advice, best_observed: best} = campaign.status;
  if (!advice) {
    const why = campaign.status.counts.done ? 'No setting meets every limit with 95% confidence yet.' : 'Waiting for results.';
    return $('advice').replaceChildren(element('p', {className: 'dim'}, why));
  }
  const settings = parameters().map(([name, p]) => [titled(name, p), digits(advice.parameters[name], 6), best ? digits(best.parameters[name], 6) : '']);
  const predictions = outputs().filter(([name]) => own(advice.outputs, name)).map(([name, output]) => {
    const predicted = advice.outputs[name], {mean, sd} = predicted;
    return [titled(name, output), asSureAs(mean, sd) + (sd ? ` ± ${digits(1.96 * sd, 2)}` : ''), marginOf(output, predicted)];
  });
  $('advice').replaceChildren(
    table(['Parameter', 'Recommended', best ? `Best measured, run ${best.experiment}` : ''], settings),
    table(['Output', 'Predicted, 95%', 'Margin'], predictions));
}

function showList(id, head, rows, otherwise) {
  $(id).replaceChildren(rows.length ? table(head, rows) : element('p', {className: 'dim'}, otherwise));
}

const ago = seconds => (seconds < 120 ? `${Math.round(seconds)} s` : seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`);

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
  const {status} = campaign, [goal, output] = goalOutput();
  document.title = `${status.campaign} · labhelm`;
  $('name').textContent = status.campaign;
  Object.assign($('state'), {textContent: status.state, className: `badge ${status.state === 'paused' ? 'warn' : 'good'}`});
  const aim = typeof output.goal === 'string' ? `${output.goal} ${goal}` : `bring ${goal} to ${output.goal.target}`;
  $('goal').textContent = stored ? `${aim} · report of ${new Date(1000 * status.time).toLocaleString()}` : aim;
  const halted = status.state === 'paused' || status.adapters.some(adapter => adapter.suspended);
  Object.assign($('steer'), {hidden: Boolean(stored) || status.state === 'finished', textContent: halted ? 'Resume' : 'Pause'});
  showHealth();
  showRigs();
  showBest();
  showAdvice();
  const condition = a => (a.unsafe ? ['may not be safe', 'bad'] : a.suspended ? ['suspended', 'bad'] : a.alive ? ['alive', 'good'] : ['silent', 'warn']);
  showList('adapters', ['Name', 'State', 'Running'], status.adapters.map(a => [a.name, condition(a), String(a.running)]), 'None is connected.');
  const tones = {error: 'bad', warning: 'warn', info: ''};
  const alerts = status.alerts.map(a => [new Date(1000 * a.time).toLocaleString(), [a.message, tones[a.level]]]);
  showList('alerts', ['When', 'What'], alerts.reverse(), 'None.');
}
