import { CHAPTERS, type Chapter } from '../course/chapters.ts';
import { WrongCall } from '../course/errors.ts';

/** A sentence that lists every program of the course. */
export function programChoices(): string {
  const choices = CHAPTERS.flatMap(({ programs, number }) =>
    programs.map((program) => `${program} (chapter ${number})`),
  );
  return `Choose from ${choices.join(', ')}.`;
}

export function chapterOfProgram(program: string): Chapter {
  const chapter = CHAPTERS.find(({ programs }) => programs.includes(program));
  if (chapter) return chapter;
  throw new WrongCall(`There is no program "${program}". ${programChoices()}`);
}
