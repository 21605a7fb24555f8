import { describe, expect, onTestFinished, test } from 'vitest';
import { useToyCourse } from './toy-course.ts';

const course = useToyCourse();

/** The report of a run that must fail, with nothing of ours in it. */
async function report(...args: string[]) {
  const { code, stdout, stderr } = await course().run('grade', '1', ...args);
  expect(stderr).toBe('');
  expect(stdout).not.toMatch(/^\s+at |node_modules|harness|kit\/|__vite/m);
  expect(stdout).not.toContain(course().root);
  expect(code).toBe(1);
  return stdout;
}

describe('code that is not written', () => {
  test('an untouched starter is told where to start', async () => {
    const text = await report();
    expect(text).toContain('failing is expected; start here');
    expect(text).toContain('chapters/01-sums/README.md');
    expect(text).toMatch(/Write +starter\/01-sums\/add\.ts:\d+/);
  });

  test('a step that is begun shows its failure and what is left', async () => {
    course().writeWait("return 'soon';\ntodo('wait');\n// todo('wait');");
    const text = await report('--step', 'wait');
    expect(text).toContain('The answer was "soon".');
    expect(text).toMatch(/Write +starter\/01-sums\/wait\.ts:3\n +Replay/);
    expect(course().recorded()).toEqual({ '01-sums/wait': 'todo' });
  });
});

describe('errors', () => {
  test('a syntax error gives its line', async () => {
    course().writeAdd('return a +;');
    expect(await report()).toMatch(/Syntax error: Unexpected ";"\s+Where +\S+\/add\.ts:3\n/);
  });

  test('a thrown error gives its line, in a file with CRLF too', async () => {
    course().writeAdd('\r\nreturn a.x.y;\r');
    expect(await report()).toMatch(/TypeError: .*'y'\)\s+Where +starter\/01-sums\/add\.ts:4\n/s);
  });

  test('a wrong answer shows both values, the logs, and only the first test', async () => {
    course().writeAdd("console.log('\\x1b[2Jadding', { a });\nreturn a - b;");
    const text = await report();
    expect(text).toMatch(/Expected +3\n +Received +-1\n/);
    expect(text).toContain('    adding { a: 1 }');
    expect(text).toContain('one and two');
    expect(text).not.toContain('two and two');
  });

  test('an unhandled rejection is preferred to the check that it broke', async () => {
    course().writeWait("void env.network.connect('n9:1', 5);\nreturn 'wrong';");
    const text = await report('--step', '2');
    expect(text).toMatch(/Unhandled rejection\. NetworkError.*wait\.ts:2\n/s);
    expect(text).not.toContain('The answer was');
  });

  test('an unhandled rejection fails a test that is otherwise right', async () => {
    course().writeAdd("void Promise.reject(new Error('lost'));\nreturn a + b;");
    expect(await report()).toMatch(/Unhandled rejection\. Error: lost.*add\.ts:3\n/s);
  });
});

describe('code that never ends', () => {
  test('an endless loop is found, though its time goes to a function that it calls', async () => {
    const slow = 'function slow() {\nfor (let i = 0; i < 1e6; i++) Math.sqrt(i);\n}';
    course().writeWait("env.trace.log('looping');\nfor (;;) slow();", slow);
    const text = await report('--step', '2');
    expect(text).toMatch(/An endless loop.*wait\.ts:3\n/s);
    expect(text).toMatch(/0\.0 ms +n1 +looping/);
    expect(course().exists('.workbook/traces/01-wait-1.html')).toBe(true);
  });

  test('an endless chain of promises is found at its await', async () => {
    course().writeWait('\nfor (;;) await undefined;');
    expect(await report('--step', '2')).toMatch(/endless chain of promises.*wait\.ts:3\n/s);
  });

  test('a flood names the node and the line', async () => {
    course().writeWait("const again = () => env.clock.after(0, again);\nagain();\nreturn 'done';");
    expect(await report('--step', '2')).toMatch(/A flood: n1.*wait\.ts:2\n/s);
  });

  test('a promise that never settles is found at the innermost await', async () => {
    const inner =
      'async function inner(env) {\nawait env.clock.sleep(1);\nawait new Promise(() => {});\n}';
    course().writeWait('await inner(env);', inner);
    expect(await report('--step', '2')).toMatch(/A promise never settled.*wait\.ts:6\n/s);
  });

  test('a promise that never settles is found in a plain test', async () => {
    course().writeAdd('return new Promise(() => {});');
    expect(await report()).toMatch(/A promise never settled.*add\.ts:3\n/s);
  });

  test('running out of memory is said plainly', async () => {
    course().writeAdd('const kept = [];\nfor (;;) kept.push(new Array(3e7));');
    const file = 'tools/grading/worker.ts';
    const original = course().read(file);
    // A small heap fills long before the watchdog would call this an endless loop.
    course().edit(file, 'HEAP_MEGABYTES = 1536', 'HEAP_MEGABYTES = 128');
    onTestFinished(() => course().write(file, original));
    expect(await report()).toContain('ran out of memory');
  });
});

describe('going around Env', () => {
  test('a caught Date.now still fails a simulated test', async () => {
    course().writeWait("try { Date.now(); } catch {}\nreturn 'done';");
    expect(await report('--step', '2')).toMatch(/Date\.now\(\).*env\.clock\.now.*wait\.ts:2\n/s);
  });

  test('process.exit(0) while loading is no pass, even if caught', async () => {
    course().writeAdd('return a + b;', 'try { process.exit(0); } catch {}');
    expect(await report()).toMatch(/process\.exit\(\).*add\.ts:5\n/s);
  });

  test('a process that ends some other way is no pass', async () => {
    course().writeAdd('process.reallyExit(0);');
    expect(await report()).toMatch(/exited with code 0 before the tests finished.*one and two/s);
  });
});

describe('tests that do not run', () => {
  const file = 'graders/01-sums/01-add.test.ts';

  test('a file with no tests is no pass', async () => {
    course().solve();
    course().write(file, 'export {};');
    expect(await report()).toContain('No tests ran');
  });

  test('a skipped test is no pass', async () => {
    course().solve();
    course().edit(file, "test('two", "test.skip('two");
    expect(await report()).toContain('"two and two make four" was skipped');
  });
});
