# shellcheck shell=bash
# Completion for tenantctl. It asks the program, so it knows every command and the live names.
_tenantctl() {
    local value
    COMPREPLY=()
    while IFS=$'\t' read -r value _; do
        if [[ $value == :files ]]; then
            compopt -o default
        else
            COMPREPLY+=("$value")
        fi
    done < <("$1" __complete "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -F _tenantctl tenantctl
