// Where a job or a laboratory file is on the page, and what a new job is called.

export const jobAddress = (path) => `#job?${new URLSearchParams({ path })}`;

/** `job` is where to go back to. */
export const laboratoryAddress = (path, job) => `#laboratory?${new URLSearchParams({ path, job })}`;

export function today() {
  const now = new Date();
  return [now.getFullYear(), now.getMonth() + 1, now.getDate()].map((part) => `${part}`.padStart(2, "0")).join("-");
}

export function suggestedName(title, jobs) {
  for (let number = 1; ; number++) {
    const name = `${today()} ${title}${number > 1 ? ` ${number}` : ""}`;
    if (!jobs.some((job) => job.name === name)) return name;
  }
}
