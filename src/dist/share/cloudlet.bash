# Link this into bash-completion's folder as "cloudlet", or source it from bash or zsh.
source <(cloudlet completion)
